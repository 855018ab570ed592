#include "preload/route.h"

#include "heap/bytes.h"
#include "preload/arena.h"
#include "preload/calls/allocator_calls.h"
#include "preload/next.h"
#include "preload/start.h"
#include "track/packets/release.h"

#include <errno.h>
#include <malloc.h>

THREAD_LOCAL bool route_keeps_old_copies;

/* Copies of the address that we leave below the stack pointer would hide the packet's leak, once the
 * program's own frames have grown over them. */
static NOINLINE CLEARS_REGISTERS("all") void *or_no_memory(void *pointer)
{
    volatile loose_pair used[56];
#pragma GCC unroll 56
    for (size_t i = 0; i < COUNT_OF(used); i++)
        used[i] = (loose_pair){0};
    if (!pointer)
        errno = ENOMEM;
    return pointer;
}

static void *allocate_elsewhere(struct request request)
{
    if (request.alignment)
        return NEXT(memalign)(request.alignment, request.size);
    return request.allocator == BY_CALLOC ? NEXT(calloc)(request.size, 1) : NEXT(malloc)(request.size);
}

/* Another allocator in the process keeps some requests, as for a named arena, whose blocks go to free. */
static bool is_from_elsewhere(const void *pointer)
{
    return !arena_holds(pointer) &&
           (!start_heap() || (!surroundings.next_is_libc && !slab_at((uintptr_t)pointer)));
}

void *route_allocate(struct request request, struct call *call)
{
    if (!start_heap())
        return allocate_elsewhere(request);
    if (unlikely(!surroundings.next_is_libc))
        allocator_calls_start();
    return or_no_memory(locks_held ? arena_allocate(request.size, request.alignment)
                                   : track_allocate(request, call));
}

void *route_resize(void *pointer, struct request request, struct call *call)
{
    if (!pointer)
        return route_allocate(request, call);
    if (is_from_elsewhere(pointer))
        return NEXT(realloc)(pointer, request.size);
    if (!locks_held && !route_keeps_old_copies && !arena_holds(pointer))
        return or_no_memory(track_resize(pointer, request, call));
    void *moved = route_allocate(request, call);
    if (moved) {
        bytes_copy((uintptr_t)moved, (uintptr_t)pointer, smaller(request.size, route_usable_size(pointer)));
        route_release(pointer, (struct claim){0}, call);
    }
    return moved;
}

void route_release(void *pointer, struct claim claim, struct call *call)
{
    if (!pointer)
        return;
    if (arena_holds(pointer))
        arena_release(pointer);
    else if (is_from_elsewhere(pointer))
        NEXT(free)(pointer);
    else if (locks_held || route_keeps_old_copies)
        track_abandon(pointer);
    else
        track_release(pointer, claim, call);
}

size_t route_usable_size(void *pointer)
{
    struct packet packet;
    if (!pointer)
        return 0;
    if (arena_holds(pointer))
        return arena_size_of(pointer);
    if (is_from_elsewhere(pointer))
        return NEXT(malloc_usable_size)(pointer);
    return packet_at((uintptr_t)pointer, &packet) && packet_is_live(&packet) ? packet.size : 0;
}
