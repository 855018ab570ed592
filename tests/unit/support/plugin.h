/* A module that stands for the user's program. The test binary cannot: it holds the library, so its frames
 * count as the runtime's. */
#pragma once

#include <stddef.h>

#define PLUGIN_NAME "libunit-plugin.so"
#define PLUGIN_BUILD_ID "0123456789abcdef"

enum { PLUGIN_TURNS = 3 };

/* Makes a call for each of `depth` turns, picked by the digits of `route` in base PLUGIN_TURNS, and then
 * calls `arrive`. One kind of turn takes `padding` bytes with alloca. */
struct journey {
    unsigned long route;
    unsigned depth;
    size_t padding;
    void (*arrive)(void);
};
void plugin_travel(struct journey *journey);

/* The plugin's room for made-up code addresses. */
extern const char plugin_addresses[1 << 16];
