/* Whether the bytes that a libc call touches lie within their packet. */
#pragma once

#include "heap/packet.h"
#include "track/faults/fault.h"

size_t access_room_by_map(uintptr_t address);

/* How many bytes may be touched from `pointer` on, or NOT_HEAP. */
static ALWAYS_INLINE size_t access_room(const void *pointer)
{
    size_t room = packet_room_by_shortcut((uintptr_t)pointer);
    return likely(room) ? room : access_room_by_map((uintptr_t)pointer);
}

/* Whether the first byte that it may not touch is one that the program has closed. */
bool access_meets_closed_bytes(uintptr_t address, size_t length);

/* These raise the fault for an access that is longer than its room. */
enum fault_news access_raise(struct call *call, enum access access, uintptr_t address, size_t length);
void access_report(const char *call_name, enum access access, const void *pointer, size_t length);

void access_check_string_in_heap(const char *call_name, const char *string);

/* For a path or the like, which may be NULL. */
static ALWAYS_INLINE void access_check_string(const char *call_name, const char *string)
{
    if (slab_at((uintptr_t)string))
        access_check_string_in_heap(call_name, string);
}
