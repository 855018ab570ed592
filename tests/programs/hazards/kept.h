/* For programs that keep the only pointer to a packet in an unusual place. */
#pragma once

#include "../common.h"

static void (*keep_packet)(void);
static bool packet_is_kept;

static inline void *keep_and_sleep(MAYBE_UNUSED void *unused)
{
    keep_packet();
    scrub_stack();
    raise_flag(&packet_is_kept);
    sleep_forever();
}

/* Calls the function in a thread that is still there at exit, and in this one. */
static inline void keep_in_both_threads(void (*keep)(void))
{
    keep_packet = keep;
    start_thread(keep_and_sleep, NULL);
    wait_for_flag(&packet_is_kept);
    OPAQUE(keep)();
    scrub_stack();
}
