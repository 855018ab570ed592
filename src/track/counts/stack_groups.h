/* Packets counted by allocating stack. Takes no lock of its own, so it works while other threads are stopped.
 */
#pragma once

#include "base/text/text.h"
#include "report/summary.h"

/* All zeroes is an empty one. */
struct stack_groups {
    struct text items;
    uint32_t *group_of_stack; /* its index plus one */
    size_t stack_count;
    bool incomplete; /* memory ran out */
};

void stack_groups_add(struct stack_groups *groups, const struct packet *packet);

/* Largest first. Nothing can be added afterwards. */
void stack_groups_sort(struct stack_groups *groups);
void stack_groups_release(struct stack_groups *groups);

static inline const struct group *stack_groups_items(const struct stack_groups *groups)
{
    return (const struct group *)groups->items.bytes;
}

static inline size_t stack_groups_count(const struct stack_groups *groups)
{
    return groups->items.length / sizeof(struct group);
}

/* Of the packets with a higher number than `after`, sorted. Takes LOCK_HEAP. */
struct stack_groups stack_groups_of_live_packets(uint64_t after);
