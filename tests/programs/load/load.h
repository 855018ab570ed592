/* What the load programs share. */
#pragma once

#include "../common.h"

static inline long count_argument(int argc, char **argv)
{
    CHECK(argc == 2);
    return strtol(argv[1], NULL, 10);
}

static inline uint32_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return *state >> 33;
}

/* Not getrusage, whose peak starts from that of the process that started this one. */
static inline void print_peak_kilobytes(void)
{
    char status[4096] = "";
    int file = open("/proc/self/status", O_RDONLY);
    CHECK(read(file, status, sizeof status - 1) > 0 && close(file) == 0);
    const char *field = strstr(status, "VmHWM:");
    CHECK(field);
    printf("%ld\n", strtol(field + strlen("VmHWM:"), NULL, 10));
}
