#include "support/plugin.h"

#include <alloca.h>

/* Keeps the memory, and keeps the call before it from becoming a jump. */
#define USE(memory) __asm__ volatile("" : : "r"(memory) : "memory")

const char plugin_addresses[] = "made-up code";

static void turn_small(struct journey *journey);
static void turn_large(struct journey *journey);
static void turn_padded(struct journey *journey);

static inline __attribute__((always_inline)) void go_on(struct journey *journey)
{
    static void (*const turns[PLUGIN_TURNS])(struct journey *) = {turn_small, turn_large, turn_padded};
    if (!journey->depth--) {
        journey->arrive();
        return;
    }
    unsigned turn = journey->route % PLUGIN_TURNS;
    journey->route /= PLUGIN_TURNS;
    turns[turn](journey);
}

static void turn_small(struct journey *journey)
{
    go_on(journey);
    USE(journey);
}

static void turn_large(struct journey *journey)
{
    char locals[64];
    go_on(journey);
    USE(locals);
}

static void turn_padded(struct journey *journey)
{
    char *padding = alloca(journey->padding + 1);
    go_on(journey);
    USE(padding);
}

void plugin_travel(struct journey *journey)
{
    go_on(journey);
    USE(journey);
}
