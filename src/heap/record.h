/* What is known of a packet. Records lie outside the slabs, where no overflow can reach them.
 *
 * A sweep reads packets that other threads are changing. So a thread marks a record BUSY before it touches
 * the slot, and a sweep that sees damage believes it only if the record is still the same afterwards. */
#pragma once

#include "stack/depot.h"

#include <sys/single_threaded.h>

enum state {
    STATE_UNUSED,
    STATE_LIVE,
    STATE_BUSY,
    STATE_FREED,   /* and filled */
    STATE_DROPPED, /* freed but not filled: inaccessible, or there is no quarantine */
};

/* Bits of the state. An unused record has size 0, so it can pass for a live one where only room is asked. */
enum { NEITHER_LIVE_NOR_UNUSED = STATE_BUSY | STATE_DROPPED };

/* Which functions made a packet, and so which may free it. */
enum family { FAMILY_MALLOC, FAMILY_NEW, FAMILY_NEW_ARRAY, FAMILY_TCL };

/* The function that a report names. */
enum { ALLOCATORS_IN_FAMILY = 8 };
enum allocator {
    BY_MALLOC,
    BY_CALLOC,
    BY_REALLOC,
    BY_MEMALIGN,
    BY_ALIGNED_ALLOC,
    BY_POSIX_MEMALIGN,
    BY_VALLOC,
    BY_PVALLOC,
    BY_NEW = ALLOCATORS_IN_FAMILY * FAMILY_NEW,
    BY_NEW_ARRAY = ALLOCATORS_IN_FAMILY * FAMILY_NEW_ARRAY,
    BY_TCL_ALLOC = ALLOCATORS_IN_FAMILY * FAMILY_TCL,
    BY_TCL_REALLOC,
    BY_MALLOCLIKE, /* these two make items of the program's pools, which are of no family */
    BY_MEMPOOL,
};

static inline bool allocator_makes_items(enum allocator allocator)
{
    return allocator >= BY_MALLOCLIKE;
}

static inline enum family family_of(enum allocator allocator)
{
    return (enum family)(allocator / ALLOCATORS_IN_FAMILY);
}

enum { SIZE_BITS = 16 };

union identity {
    struct {
        uint64_t size_above_base : SIZE_BITS; /* see slab.size_base */
        uint64_t number : 64 - SIZE_BITS;
    };
    uint64_t word;
};

enum { STATE_BITS = 3, ALLOCATOR_BITS = 5, ALIGNMENT_LOG_BITS = 6 };
#define ALL_OF(bits) ((1 << (bits)) - 1)

union status {
    struct {
        uint64_t state : STATE_BITS;
        uint64_t reported : 1; /* its damage has been told once */
        uint64_t allocator : ALLOCATOR_BITS;
        uint64_t alignment_log : ALIGNMENT_LOG_BITS; /* 0 unless the program asked for an alignment */
        uint64_t freed_by_realloc : 1;
        uint64_t is_root : 1;          /* the program has said that it is no leak */
        uint64_t disarmed : 1;         /* it has pages of its own, but none is protected any more */
        uint64_t is_taken : 1;         /* a thread has begun to free or resize it */
        uint64_t has_closed_bytes : 1; /* or had; see closed_bytes.h */
        uint64_t allocating_stack : STACK_ID_BITS;
        uint64_t freeing_stack : STACK_ID_BITS;
    };
    uint64_t word;
};

struct record {
    union identity identity;
    union status status;
};
_Static_assert(sizeof(struct record) == 16, "a record is two words");

static ALWAYS_INLINE struct record record_read(const struct record *record)
{
    struct record copy;
    copy.status.word = load_acquire(&record->status.word);
    copy.identity.word = load_acquire(&record->identity.word);
    return copy;
}

static ALWAYS_INLINE void record_set_status(struct record *record, union status status)
{
    store_release(&record->status.word, status.word);
}

/* Of two threads that free a live packet at the same instant, only one must get to. False if the status is no
 * longer the one seen. */
static ALWAYS_INLINE bool record_take(struct record *record, union status *seen)
{
    if (likely(__libc_single_threaded))
        return true;
    union status expected = *seen;
    seen->word |= (union status){.is_taken = true}.word;
    return __atomic_compare_exchange_n(&record->status.word, &expected.word, seen->word, false,
                                       __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

/* After a resize that failed. */
static inline void record_put_back(struct record *record)
{
    if (!__libc_single_threaded)
        __atomic_and_fetch(&record->status.word, ~(union status){.is_taken = true}.word, __ATOMIC_RELAXED);
}

static ALWAYS_INLINE void record_begin_change(struct record *record)
{
    store_relaxed(&record->status.word, (union status){.state = STATE_BUSY}.word);
    __atomic_thread_fence(__ATOMIC_RELEASE);
}

static ALWAYS_INLINE union identity identity_of(uint64_t number, size_t size_above_base)
{
    return (union identity){.word = number << SIZE_BITS | size_above_base};
}

static ALWAYS_INLINE union status live_status(enum allocator allocator, const struct stack *stack)
{
    if (stack->id >> STACK_ID_BITS)
        __builtin_unreachable();
    union status status = {.state = STATE_LIVE, .allocator = allocator};
    return (union status){.word = status.word + stack->id * (union status){.allocating_stack = 1}.word};
}

static ALWAYS_INLINE union status freed_status(union status live, enum state state, bool by_realloc,
                                               const struct stack *stack)
{
    union status kept = {.allocator = ALL_OF(ALLOCATOR_BITS),
                         .alignment_log = ALL_OF(ALIGNMENT_LOG_BITS),
                         .allocating_stack = ALL_OF(STACK_ID_BITS)};
    union status added = {.state = state, .freed_by_realloc = by_realloc, .freeing_stack = stack->id};
    return (union status){.word = (live.word & kept.word) | added.word};
}

static ALWAYS_INLINE void record_publish(struct record *record, union identity identity, union status status)
{
    store_release(&record->identity.word, identity.word);
    record_set_status(record, status);
}

static inline bool record_is_still(const struct record *record, struct record seen)
{
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    struct record now = record_read(record);
    return now.status.word == seen.status.word && now.identity.word == seen.identity.word;
}
