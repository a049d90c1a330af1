/* This is a plain libmodbus server that holds a tag image. It shares no Modbus code with tagproof.
 *
 *   libmodbus_server tcp|pty MEMORY_HEX [UID_HEX]
 *
 * It prints the port for a rig file, then serves until it is killed. It knows nothing of Annex D
 * beyond where to put the memory, the UID and the status bits. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

enum { SLAVE = 0x80, SERIAL_NUMBER = 0x7FE2, STATUS_BITS = 0x7FF0 };

static modbus_mapping_t *map_words(unsigned start, const char *hex) {
    unsigned count = strlen(hex) / 4;
    modbus_mapping_t *map =
        modbus_mapping_new_start_address(STATUS_BITS, 8, STATUS_BITS, 8, start, count, start, count);
    for (unsigned i = 0; i < count; i++) {
        sscanf(hex + 4 * i, "%4hx", &map->tab_registers[i]);
        map->tab_input_registers[i] = map->tab_registers[i];
    }
    return map;
}

static long microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* If DELAY_US is set, delays each request by that many microseconds, and logs its function, count,
 * arrival and release to standard error. The benchmarks compare their timing with this known delay. */
static void delay_request(const uint8_t *pdu) {
    const char *delay = getenv("DELAY_US");
    if (!delay) return;
    long arrival = microseconds(), release = arrival + atol(delay);
    fprintf(stderr, "%d %d %ld %ld\n", pdu[0], pdu[4], arrival, release);
    while (microseconds() < release) {}
}

/* Returns when the link is closed. A bad frame is dropped. */
static void serve(modbus_t *context, modbus_mapping_t *memory, modbus_mapping_t *uid) {
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    const uint8_t *pdu = request + modbus_get_header_length(context);
    for (;;) {
        int length = modbus_receive(context, request);
        if (length > 0) {
            delay_request(pdu);
            modbus_reply(context, request, length, (pdu[1] << 8 | pdu[2]) == SERIAL_NUMBER ? uid : memory);
        } else if (length < 0 && errno != ETIMEDOUT && errno < MODBUS_ENOBASE) {
            return;
        }
    }
}

static int serve_tcp(modbus_mapping_t *memory, modbus_mapping_t *uid) {
    modbus_t *context = modbus_new_tcp("127.0.0.1", 0);
    int listener = modbus_tcp_listen(context, 1);
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    getsockname(listener, (struct sockaddr *)&address, &size);
    printf("tcp://127.0.0.1:%d\n", ntohs(address.sin_port));
    fflush(stdout);
    modbus_set_response_timeout(context, 0, 10000);
    while (modbus_tcp_accept(context, &listener) >= 0) {
        serve(context, memory, uid);
        modbus_close(context);
    }
    return 1;
}

static int serve_pty(modbus_mapping_t *memory, modbus_mapping_t *uid) {
    int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (master < 0 || grantpt(master) || unlockpt(master)) return 1;
    /* This end stays open, so that the master survives between clients. */
    int slave = open(ptsname(master), O_RDWR | O_NOCTTY);
    struct termios settings;
    tcgetattr(slave, &settings);
    cfmakeraw(&settings);
    tcsetattr(slave, TCSANOW, &settings);
    printf("%s\n", ptsname(master));
    fflush(stdout);

    modbus_t *context = modbus_new_rtu(ptsname(master), 9600, 'E', 8, 1);
    modbus_set_slave(context, SLAVE);
    modbus_set_socket(context, master);
    modbus_set_byte_timeout(context, 0, 50000);
    modbus_set_response_timeout(context, 0, 10000);
    serve(context, memory, uid);
    return 1;
}

int main(int argc, char **argv) {
    if (argc < 3) return 2;
    modbus_mapping_t *memory = map_words(0, argv[2]);
    modbus_mapping_t *uid = map_words(SERIAL_NUMBER, argc > 3 ? argv[3] : "");
    return strcmp(argv[1], "tcp") == 0 ? serve_tcp(memory, uid) : serve_pty(memory, uid);
}
