/* This program sends the requests of tagproof's endurance test with libmodbus: libmodbus_client PORT CYCLES
 * PORT is a TCP port's number or a serial port's path. Prints the time of each cycle's start, in microseconds. */
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static long now_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* libmodbus keeps no gap between frames. This keeps it exactly, at the cost of a busy core. */
static void keep_the_gap(long gap_us) {
    if (gap_us == 0) return;
    for (long until = now_us() + gap_us; now_us() < until;) {}
}

int main(int argc, char **argv) {
    if (argc < 3) return 2;
    int cycles = atoi(argv[2]), is_serial = argv[1][0] == '/';
    long gap_us = is_serial ? 1750 : 0, *starts = calloc(cycles, sizeof *starts);
    uint16_t words[12] = {0};
    modbus_t *context =
        is_serial ? modbus_new_rtu(argv[1], 115200, 'N', 8, 1) : modbus_new_tcp("127.0.0.1", atoi(argv[1]));
    if (is_serial) modbus_set_slave(context, 0x80);
    if (modbus_connect(context) < 0) return 1;
    for (int i = 0; i < cycles; i++) {
        starts[i] = now_us();
        if (modbus_read_registers(context, 0x7FE2, 4, words) < 0) return 1;
        keep_the_gap(gap_us);
        if (modbus_write_registers(context, 104, 8, words) < 0) return 1;
        keep_the_gap(gap_us);
        if (modbus_read_registers(context, 102, 12, words) < 0) return 1;
        keep_the_gap(gap_us);
    }
    for (int i = 0; i < cycles; i++) printf("%ld\n", starts[i]);
    return 0;
}
