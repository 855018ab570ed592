/* The fence of a packet that is watched at its high end also covers the packet's last bytes. The kernel does
 * not trap on those: it fails the call. So the fence is lifted while a call that may fill them lasts. */
#pragma once

#include "base/options/options.h"
#include "heap/packet.h"

/* A sampled packet's fence would turn an overflow by the kernel into a mere error, so it goes for good. */
static ALWAYS_INLINE bool fence_may_be_near(const void *pointer)
{
    const struct slab *slab = slab_at((uintptr_t)pointer);
    return unlikely(slab && layout_is_paged(slab->layout));
}

/* The first returns whether the second is needed, which takes the same bytes and checks the guard. */
bool fence_lift(const void *pointer, size_t length);
void fence_lower(const void *pointer, size_t length, const char *call_name);

/* Protects the fence again, unless it is lifted. Needs LOCK_STEP. */
void fence_close(const struct packet *packet);
