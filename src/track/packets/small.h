/* Making and retiring a small packet, in a thread that has a state. The plain forms are for the default
 * options and the fine size classes. They leave all else, and rare events, to the general forms. */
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

/* The same with the least guards, if the class is a fine one. */
static ALWAYS_INLINE size_t fine_class_for(size_t size)
{
    return (size + 2 * (size_t)LEAST_GUARD + 15) / 16;
}

static ALWAYS_INLINE union status live_status(enum allocator allocator, const struct stack *stack)
{
    return (union status){.state = STATE_LIVE, .allocator = allocator, .allocating_stack = stack->id};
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

/* Returns 0 for small_make to take over. */
static ALWAYS_INLINE uintptr_t plain_make(struct thread *thread, size_t size, enum allocator allocator,
                                          const struct stack *stack)
{
    if (unlikely(size - 1 >= load_relaxed(&quick_paths.plain_sizes)))
        return 0;
    size_t size_class = fine_class_for(size);
    if (size_class > FINE_CLASSES)
        __builtin_unreachable();
    struct bin *bin = cache_bin(&thread->cache, size_class, load_relaxed(&stack->is_brief));
    if (unlikely(!bin->count) || sampler_must_look(&thread->sampler, stack))
        return 0;
    uint64_t number = number_draw(&thread->numbers);
    struct slot slot = cache_pop(&thread->cache, size_class, bin);
    struct range whole = {slot.address, slot.address + size_class_stride(size_class)};
    uintptr_t start = slot.address + LEAST_GUARD;
    record_begin_change(slot.record);
    fine_slot_fill(whole, allocator == BY_CALLOC ? 0 : NEW_FILL);
    short_guards_write(whole, start + size, guard_pattern(number));
    record_publish(slot.record, number, size, live_status(allocator, stack));
    counters_add(&thread->counters, size);
    return start;
}

static ALWAYS_INLINE bool is_live_in_family(union status status, enum family family)
{
    union status looked_at = {.state = ALL_OF(STATE_BITS),
                              .allocator = ALL_OF(ALLOCATOR_BITS) & -ALLOCATORS_IN_FAMILY,
                              .alignment_log = family == FAMILY_MALLOC ? 0 : ALL_OF(ALIGNMENT_LOG_BITS)};
    union status wanted = {.state = STATE_LIVE, .allocator = ALLOCATORS_IN_FAMILY * family};
    return likely((status.word & looked_at.word) == wanted.word);
}

/* Whether a live packet of this family, with whole guards, begins at `start`. */
bool small_find(struct slab *slab, uintptr_t start, enum family family, struct small_packet *packet);

/* The plain form has two steps, so that the record can be on its way in between. The first leaves the stride
 * 0 unless a packet of a plain unit could begin at `start`. */
static ALWAYS_INLINE struct small_packet plain_locate(struct slab *slab, const struct unit *unit,
                                                      uintptr_t start)
{
    size_t inside;
    struct record *record = &slab->records[unit_index(unit, start, &inside)];
    return (struct small_packet){.slot = {start - LEAST_GUARD, record},
                                 .stride = likely(!inside) ? unit->stride : 0};
}

static ALWAYS_INLINE bool plain_confirm(struct small_packet *packet, enum family family)
{
    if (unlikely(packet->stride - 1 >= FINE_LIMIT))
        return false;
    packet->seen = record_read(packet->slot.record);
    uintptr_t end = packet->slot.address + LEAST_GUARD + small_size(packet);
    return is_live_in_family(packet->seen.status, family) &&
           likely(small_slot(packet).end - end <= LONGEST_SHORT_GUARD) &&
           short_guards_hold(small_slot(packet), end, guard_pattern(packet->seen.identity.number));
}

static ALWAYS_INLINE bool skips_quarantine(const struct stack *freeing)
{
    return unlikely(!options.quarantine) || unlikely(load_relaxed(&freeing->is_excused));
}

static ALWAYS_INLINE void small_quarantine(struct thread *thread, const struct small_packet *packet,
                                           bool is_fine, bool by_realloc, const char *call_name,
                                           const struct stack *stack)
{
    struct range slot = small_slot(packet);
    record_begin_change(packet->slot.record);
    if (is_fine)
        fine_slot_fill(slot, FREED_FILL);
    else
        pattern_write(slot.begin, slot.end, FREED_FILL);
    record_set_status(packet->slot.record, freed_status(packet->seen.status, STATE_FREED, by_realloc, stack));
    counters_remove(&thread->counters, small_size(packet));
    quarantine_add(&thread->quarantine, &thread->cache, slot.begin, slot.end - slot.begin, call_name, stack);
}

void small_retire(struct thread *thread, const struct small_packet *packet, bool by_realloc,
                  const char *call_name, const struct stack *stack);

/* Finds and retires. False, with nothing changed, unless the packet is sound and has this size or ANY_SIZE is
 * given. The freeing stack is the thread's last. */
bool small_release(struct thread *thread, struct slab *slab, uintptr_t start, enum family family, size_t size,
                   const char *call_name);
