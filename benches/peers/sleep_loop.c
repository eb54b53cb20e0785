// Sleeps to an absolute deadline every millisecond. Argument: seconds.
// Prints the 99th percentile of its lateness, in nanoseconds.

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static const long CYCLE_NS = 1000000, SECOND_NS = 1000000000;

static long now_ns(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND_NS + time.tv_nsec;
}

static int ascending(const void *a, const void *b) {
    return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

int main(int count, char *arguments[]) {
    if (count != 2) return 2;
    long cycles = atoi(arguments[1]) * SECOND_NS / CYCLE_NS, deadline_ns = now_ns();
    long *lateness_ns = calloc(cycles, sizeof *lateness_ns);
    for (long cycle = 0; cycle < cycles; cycle++) {
        deadline_ns += CYCLE_NS;
        struct timespec deadline = {deadline_ns / SECOND_NS, deadline_ns % SECOND_NS};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL);
        lateness_ns[cycle] = now_ns() - deadline_ns;
        // Like the rig, it leaves out the cycles that are already past.
        deadline_ns += lateness_ns[cycle] / CYCLE_NS * CYCLE_NS;
    }
    qsort(lateness_ns, cycles, sizeof *lateness_ns, ascending);
    printf("%ld\n", lateness_ns[cycles * 99 / 100]);
    return 0;
}
