/* Making and retiring a small packet, in a thread that has a state. */
#pragma once

#include "base/options/options.h"
#include "track/packets/mismatch.h"
#include "track/packets/schedule.h"
#include "track/packets/thread.h"

/* A live small packet. */
struct small_packet {
    struct slot slot;
    size_t stride;
    struct record seen;
};

static ALWAYS_INLINE size_t small_size(const struct small_packet *packet)
{
    return packet->seen.identity.size_above_base;
}

static ALWAYS_INLINE struct range small_slot(const struct small_packet *packet)
{
    return (struct range){packet->slot.address, packet->slot.address + packet->stride};
}

/* With no size class 1, a slot is never shorter than LEAST_STRIDE. */
static ALWAYS_INLINE unsigned size_class_for(size_t size)
{
    return size_class_of(larger(size, 1) + guards.both);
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

/* Returns 0 when out of memory, and when an option has plans for this packet. */
uintptr_t small_make(struct thread *thread, size_t size, enum allocator allocator, const struct stack *stack);

static ALWAYS_INLINE bool is_live_in_family(union status status, enum family family)
{
    union status looked_at = {.state = ALL_OF(STATE_BITS),
                              .is_taken = true,
                              .has_closed_bytes = true,
                              .allocator = ALL_OF(ALLOCATOR_BITS) & -ALLOCATORS_IN_FAMILY,
                              .alignment_log = family == FAMILY_MALLOC ? 0 : ALL_OF(ALIGNMENT_LOG_BITS)};
    union status wanted = {.state = STATE_LIVE, .allocator = ALLOCATORS_IN_FAMILY * family};
    return likely((status.word & looked_at.word) == wanted.word);
}

/* Whether a small packet could begin at `start`. Its record is not read yet, and can be on its way meanwhile.
 */
static ALWAYS_INLINE bool small_locate(uintptr_t start, struct small_packet *packet)
{
    size_t index;
    struct slab *slab = small_slab_with_slot(start - guards.low, &index);
    if (slab) {
        packet->slot = (struct slot){start - guards.low, &slab->records[index]};
        packet->stride = slab->stride;
    }
    return slab != NULL;
}

/* Whether it is live, of this family, and has whole guards. */
bool small_confirm(struct small_packet *packet, enum family family);

static ALWAYS_INLINE bool small_take(struct small_packet *packet)
{
    return likely(record_take(packet->slot.record, &packet->seen.status));
}

/* For a packet that this thread has taken. */
void small_retire(struct thread *thread, const struct small_packet *packet, bool by_realloc,
                  const char *call_name, const struct stack *stack);

/* Confirms, takes and retires. False, with nothing changed, unless the packet is sound and has this size or
 * ANY_SIZE is given. The freeing stack is the thread's last. */
bool small_release(struct thread *thread, struct small_packet *packet, enum family family, size_t size,
                   const char *call_name);
