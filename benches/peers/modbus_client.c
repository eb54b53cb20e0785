// Reads ten holding registers over loopback, again and again. Arguments: port, seconds, and the
// microseconds to pause after each. Prints the round trips in a second.

#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static int fail(void) {
    fprintf(stderr, "%s\n", modbus_strerror(errno));
    return 1;
}

int main(int count, char *arguments[]) {
    if (count != 4) return 2;
    modbus_t *link = modbus_new_tcp("127.0.0.1", atoi(arguments[1]));
    uint16_t registers[10];
    if (modbus_connect(link) < 0 || modbus_read_registers(link, 0, 10, registers) != 10) return fail();

    long trips = 0, pause_us = atol(arguments[3]);
    double start = now(), seconds = atof(arguments[2]);
    for (; now() - start < seconds; trips++) {
        if (modbus_read_registers(link, 0, 10, registers) != 10) return fail();
        if (pause_us > 0) usleep(pause_us);
    }
    printf("%f\n", trips / (now() - start));
    return 0;
}
