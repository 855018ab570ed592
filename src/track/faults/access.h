/* Whether the bytes that a libc call touches lie within their packet. */
#pragma once

#include "heap/packet.h"

#define NOT_HEAP SIZE_MAX

size_t access_room_slowly(uintptr_t address);

/* How many bytes may be touched from `pointer` on, or NOT_HEAP. Takes no lock. The first is 0 in doubt. */
static ALWAYS_INLINE size_t access_room_quickly(const void *pointer)
{
    const struct unit *unit;
    const struct slab *slab = slab_and_unit_at((uintptr_t)pointer, &unit);
    return slab ? slab_room_at(slab, unit, (uintptr_t)pointer) : NOT_HEAP;
}

static ALWAYS_INLINE size_t access_room(const void *pointer)
{
    size_t room = access_room_quickly(pointer);
    return likely(room) ? room : access_room_slowly((uintptr_t)pointer);
}

/* Raises the fault for an access that is longer than its room. */
void access_report(const char *call_name, enum access access, const void *pointer, size_t length);

void access_check_string_in_heap(const char *call_name, const char *string);

/* For a path or the like, which may be NULL. */
static ALWAYS_INLINE void access_check_string(const char *call_name, const char *string)
{
    if (slab_at((uintptr_t)string))
        access_check_string_in_heap(call_name, string);
}
