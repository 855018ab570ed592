/* Makes a replacement of each row of allocator_calls.def. */
#include "preload/calls/allocator_calls.h"

#include "base/system/lock.h"
#include "heap/bytes.h"
#include "preload/arena.h"
#include "preload/calls/call_checks.h"
#include "preload/calls/rebinding.h"
#include "preload/route.h"
#include "preload/start.h"
#include "stack/module.h"
#include "track/exit/leak_hooks.h"
#include "track/leaks/leaks.h"
#include "track/packets/fast_path.h"

#include <errno.h>
#include <stdlib.h>

enum { ZEROES = 1, MAY_THROW = 2, FREES_FOR_ZERO = 4, FREES_ON_FAILURE = 8, IS_NOT_SERVED = 16 };

/* All of them take and give only integers and pointers, which travel alike whatever their type. */
typedef size_t allocator_call(size_t a, size_t b, size_t c, size_t d, size_t e);

#define ALLOCATES(name, size, alignment, allocator, behaviour)                                               \
    ROW(name, {                                                                                              \
        bool is_served = !((behaviour)&IS_NOT_SERVED) && __builtin_popcountl(alignment) == 1;                \
        void *pointer =                                                                                      \
            is_served ? allocate(request_for(size, alignment, allocator), behaviour, CALL_NAMED(#name))      \
                      : NULL;                                                                                \
        return pointer || (is_served && !((behaviour)&MAY_THROW)) ? (size_t)pointer                          \
                                                                  : original(a, b, c, d, e);                 \
    })
#define RESIZES(name, pointer, size, alignment, behaviour)                                                   \
    SERVES(                                                                                                  \
        name, !(pointer) || is_ours((void *)(pointer)),                                                      \
        resize((void *)(pointer), request_for(size, alignment, BY_REALLOC), behaviour, CALL_NAMED(#name)))
#define MOVES(name, pointer, size, behaviour)                                                                \
    ROW(name, {                                                                                              \
        void *old = (void *)(pointer);                                                                       \
        if (!is_ours(old))                                                                                   \
            return original(a, b, c, d, e);                                                                  \
        (pointer) = 0;                                                                                       \
        return (size_t)move(old, (void *)original(a, b, c, d, e), size, behaviour, CALL_NAMED(#name));       \
    })
#define RELEASES(name, size, flags)                                                                          \
    SERVES(name, is_ours((void *)a), (release((void *)a, size, flags, CALL_NAMED(#name)), 0))
#define ANSWERS(name, pointer, result)                                                                       \
    SERVES(name, is_ours((void *)(pointer)), ({                                                              \
               size_t size = route_usable_size((void *)(pointer));                                           \
               (void)size;                                                                                   \
               result;                                                                                       \
           }))
#define ROUNDS(name, size) SERVES(name, true, size)
#define SERVES(name, condition, result)                                                                      \
    ROW(name, { return (condition) ? (size_t)(result) : original(a, b, c, d, e); })

enum {
#define ROW(name, ...) ROW_##name,
#include "preload/calls/allocator_calls.def"
#undef ROW
    ROW_COUNT
};

static struct rebinding rows[ROW_COUNT];

static bool is_ours(const void *pointer)
{
    return slab_at((uintptr_t)pointer) || arena_holds(pointer);
}

static struct request request_for(size_t size, size_t alignment, enum allocator allocator)
{
    return (struct request){size, alignment == 1 ? 0 : alignment, allocator};
}

static void *allocate(struct request request, unsigned behaviour, struct call *call)
{
    if (request.size > PTRDIFF_MAX) {
        errno = ENOMEM;
        return NULL;
    }
    if (behaviour & ZEROES)
        request.allocator = BY_CALLOC;
    void *pointer = request.alignment ? NULL : fast_allocate(request.size, request.allocator, call->caller);
    return pointer ? pointer : route_allocate(request, call);
}

static bool are_of_one_class(size_t size, size_t other, size_t flags)
{
    allocator_call *real_size = (allocator_call *)rows[ROW_nallocx].original;
    return !real_size ||
           real_size(larger(size, 1), flags, 0, 0, 0) == real_size(larger(other, 1), flags, 0, 0, 0);
}

/* These calls also stand behind programs' own delete, so they take a block of any family. */
static void release(void *pointer, size_t size, size_t flags, struct call *call)
{
    if (fast_release(pointer, FAMILY_MALLOC, size, call->caller))
        return;
    struct claim claim = {FAMILY_MALLOC, ANY_SIZE, ANY_ALIGNMENT};
    struct packet packet;
    if (packet_at((uintptr_t)pointer, &packet)) {
        claim.family = family_of(packet.seen.status.allocator);
        claim.size = size == ANY_SIZE || are_of_one_class(size, packet.size, flags) ? ANY_SIZE : size;
    }
    route_release(pointer, claim, call);
}

static void *move(void *old, void *moved, size_t size, unsigned behaviour, struct call *call)
{
    if (moved)
        bytes_copy((uintptr_t)moved, (uintptr_t)old, smaller(size, route_usable_size(old)));
    if (moved || behaviour & FREES_ON_FAILURE)
        release(old, ANY_SIZE, 0, call);
    return moved;
}

static void *resize(void *old, struct request request, unsigned behaviour, struct call *call)
{
    if (request.alignment & (request.alignment - 1))
        return NULL;
    if (!old)
        return allocate(request, behaviour, call);
    if (!request.size && behaviour & FREES_FOR_ZERO)
        return move(old, NULL, 0, FREES_ON_FAILURE, call);
    /* route_resize may leave a packet where it is. */
    if (request.size > PTRDIFF_MAX || (request.alignment && (uintptr_t)old % request.alignment))
        return move(old, allocate(request, behaviour, call), request.size, behaviour, call);
    size_t kept = route_usable_size(old);
    void *resized = route_resize(old, request, call);
    if (resized && behaviour & ZEROES && request.size > kept)
        bytes_zero((uintptr_t)resized + kept, request.size - kept);
    return resized ? resized : move(old, NULL, 0, behaviour, call);
}

static int resize_and_store(void **pointer, size_t size, struct call *call)
{
    void *resized = resize(*pointer, request_for(size, 1, BY_REALLOC), 0, call);
    if (resized)
        *pointer = resized;
    return resized ? 0 : ENOMEM;
}

/* mimalloc never learns of this thread's default heap, as it would destroy our spans with it. The program
 * need not free what it allocates meanwhile, so that is no leak. */
static THREAD_LOCAL size_t chosen_heap;

static size_t choose_heap(size_t heap)
{
    size_t backing = ((allocator_call *)rows[ROW_mi_heap_get_default].original)(0, 0, 0, 0, 0);
    size_t before = chosen_heap;
    chosen_heap = heap == backing ? 0 : heap;
    if (!before != !chosen_heap)
        leak_hooks_root_new_packets(chosen_heap ? 1 : -1);
    return before ? before : backing;
}

#define ROW(name, ...)                                                                                       \
    static size_t own_##name(size_t a, size_t b, size_t c, size_t d, size_t e)                               \
    {                                                                                                        \
        allocator_call *original = (allocator_call *)rows[ROW_##name].original;                              \
        __VA_ARGS__                                                                                          \
    }
#include "preload/calls/allocator_calls.def"
#undef ROW

static COLD void take_over(const struct link_map *allocator)
{
    /* Filled in here, so that other programs are spared the relocations. */
#define ROW(name, ...) rows[ROW_##name] = (struct rebinding){#name, (any_function *)own_##name, 0};
#include "preload/calls/allocator_calls.def"
#undef ROW
    unsigned before = own_work_begin();
    rebinding_apply(allocator, rows, ROW_COUNT);
    if (rows[ROW_tc_malloc].original) /* it takes some objects of its own from new, and drops one */
        leaks_excuse_code((struct range){allocator->l_addr, (uintptr_t)allocator->l_ld});
    own_work_end(before);
}

/* Also before the first packet, which another library's constructor may ask for. */
__attribute__((constructor)) void allocator_calls_start(void)
{
    static bool is_started;
    if (load_relaxed(&is_started) || locks_held || !start_is_tracking())
        return;
    store_relaxed(&is_started, true);
    const struct link_map *allocator = dynamic_definer(dynamic_own_module()->l_next, "malloc");
    if (allocator && !module_path_is_runtime(allocator->l_name))
        take_over(allocator);
}
