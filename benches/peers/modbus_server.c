// A bare libmodbus server with ten holding registers, for one client on loopback. Prints its port.

#include <arpa/inet.h>
#include <modbus/modbus.h>
#include <stdio.h>

int main(void) {
    modbus_t *link = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *registers = modbus_mapping_new(0, 0, 10, 0);
    int listener = modbus_tcp_listen(link, 1);
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    if (listener < 0 || getsockname(listener, (struct sockaddr *)&address, &size) < 0) return 1;
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);
    if (modbus_tcp_accept(link, &listener) < 0) return 1;

    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    for (int length; (length = modbus_receive(link, request)) >= 0;) {
        modbus_reply(link, request, length, registers);
    }
    return 0;
}
