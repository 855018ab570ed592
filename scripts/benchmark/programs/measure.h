/* What the benchmark's programs share. Those that time themselves print the seconds of one step. */
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static inline _Noreturn void fail(const char *why)
{
    fprintf(stderr, "%s\n", why);
    exit(2);
}

static inline long count_argument(int argc, char **argv, int index)
{
    long count = index < argc ? strtol(argv[index], NULL, 10) : 0;
    if (count <= 0)
        fail("expected a positive count: see the comment at the top of the source");
    return count;
}

static inline double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

static inline void print_step_time(double start, long steps)
{
    printf("%.12f\n", (seconds() - start) / steps);
}

static inline uint32_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return *state >> 32;
}

/* 16 to 111 bytes. */
static inline size_t next_size(uint64_t *state)
{
    return 16 + next_random(state) % 96;
}

/* A block that is written to, and that the compiler cannot do away with. */
static inline void *used_block(size_t size)
{
    char *block = malloc(size);
    if (!block)
        fail("out of memory");
    *(volatile char *)block = 1;
    return block;
}
