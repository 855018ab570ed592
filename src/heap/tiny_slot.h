/* Writing and checking a slot of up to TINY_LIMIT bytes, with no call and few branches. Its guards are seen
 * as two parts: what the options add to the least ones, at the slot's ends; and within that, one word before
 * the packet and from 8 to 24 bytes after it. */
#pragma once

#include "heap/pattern.h"
#include "heap/pool.h"

enum { LONGEST_INNER_GUARD = 24 };

/* Works inwards from both ends, so that most slots take one round or two. */
static ALWAYS_INLINE void tiny_slot_fill(uintptr_t begin, size_t stride, uint64_t pattern)
{
    loose_pair pair = {pattern, pattern};
    uintptr_t end = begin + stride;
    do {
        PAIR_AT(begin) = PAIR_AT(begin + 16) = pair;
        PAIR_AT(end - 32) = PAIR_AT(end - 16) = pair;
    } while ((begin += 32) < (end -= 32));
}

/* Of the pair of words before the inner high guard's last. `padding` is what the slot has beyond its packet
 * and the least guards. */
static ALWAYS_INLINE loose_pair padding_mask(size_t padding)
{
    return *(const loose_pair *)(zeroes_then_ones + WIDEST_VECTOR - sizeof(loose_pair) + padding);
}

/* For the shortest stride that holds the packet. Returns the packet's start. */
static ALWAYS_INLINE uintptr_t tiny_slot_make_live(struct slot slot, size_t stride, union identity identity,
                                                   union status status, uint64_t fill)
{
    identity.word = computed_once(identity.word);
    record_begin_change(slot.record);
    tiny_slot_fill(slot.address, stride, fill);
    uint64_t pattern = guard_pattern(identity.number);
    uintptr_t begin = slot.address;
    uintptr_t end = begin + stride;
    size_t padding = stride - guards.both - identity.size_above_base;
    if (guards.both != 2 * (size_t)LEAST_GUARD) {
        for (uintptr_t inner = begin + guards.low - LEAST_GUARD; begin < inner; begin += 16)
            PAIR_AT(begin) = (loose_pair){pattern, pattern};
        for (uintptr_t inner = end - guards.high + LEAST_GUARD; end > inner; end -= 8)
            WORD_AT(end - 8) = pattern;
    }
    PAIR_AT(end - LONGEST_INNER_GUARD) = (padding_mask(padding) & (pattern ^ fill)) ^ fill;
    WORD_AT(begin) = WORD_AT(end - 8) = pattern;
    record_publish(slot.record, identity, status);
    if (!(begin + LEAST_GUARD))
        __builtin_unreachable(); /* which spares callers a test for NULL */
    return begin + LEAST_GUARD;
}

/* Also false if the stride is longer than the packet needs. */
static ALWAYS_INLINE bool tiny_slot_guards_hold(uintptr_t begin, size_t stride, union identity identity)
{
    uint64_t pattern = guard_pattern(identity.number);
    uintptr_t end = begin + stride;
    size_t padding = stride - guards.both - identity.size_above_base;
    if (unlikely(padding > sizeof(loose_pair)))
        return false;
    if (guards.both != 2 * (size_t)LEAST_GUARD) {
        for (uintptr_t inner = begin + guards.low - LEAST_GUARD; begin < inner; begin += 16)
            if (unlikely(!pair_is_zero(PAIR_AT(begin) ^ pattern)))
                return false;
        for (uintptr_t inner = end - guards.high + LEAST_GUARD; end > inner; end -= 8)
            if (unlikely(WORD_AT(end - 8) != pattern))
                return false;
    }
    return likely(WORD_AT(begin) == pattern) && likely(WORD_AT(end - 8) == pattern) &&
           likely(pair_is_zero((PAIR_AT(end - LONGEST_INNER_GUARD) ^ pattern) & padding_mask(padding)));
}
