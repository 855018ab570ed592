/* The fence of a packet that is watched at its high end also covers the packet's last bytes. The kernel does
 * not trap on those: it fails the call. So the fence is lifted while a call that may fill them lasts. */
#pragma once

#include "base/options/options.h"
#include "heap/packet.h"

static ALWAYS_INLINE bool fences_need_lifting(void)
{
    return options_watch_is_on() && !options.watch.low;
}

/* The first returns whether the second is needed, which takes the same bytes and checks the guard. */
bool fence_lift(const void *pointer, size_t length);
void fence_lower(const void *pointer, size_t length, const char *call_name);

/* Protects the fence again, unless it is lifted. Needs LOCK_STEP. */
void fence_close(const struct packet *packet);
