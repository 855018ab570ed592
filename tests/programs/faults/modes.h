/* A program of many small cases. Its first argument names one, and the others are numbers for it. */
#pragma once

#include "../common.h"

static long given[3];
static volatile long sink;

struct mode {
    const char *name;
    void (*run)(void);
};

#define MODE(name)                                                                                           \
    {                                                                                                        \
#name, name                                                                                          \
    }
#define MAIN(...)                                                                                            \
    int main(int count, char **words)                                                                        \
    {                                                                                                        \
        static const struct mode modes[] = {__VA_ARGS__};                                                    \
        for (int i = 2; i < count && i < 5; i++)                                                             \
            given[i - 2] = atol(words[i]);                                                                   \
        for (size_t i = 0; i < sizeof modes / sizeof *modes; i++) {                                          \
            if (strcmp(words[1], modes[i].name) == 0) {                                                      \
                modes[i].run();                                                                              \
                return 0;                                                                                    \
            }                                                                                                \
        }                                                                                                    \
        return 2;                                                                                            \
    }
