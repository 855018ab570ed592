/* Packets counted by allocating stack. Takes no lock of its own, so it works while other threads are
 * stopped. */
#pragma once

#include "base/containers/array.h"
#include "report/summary.h"

/* All zeroes is an empty one. */
struct stack_groups {
    ARRAY_OF(struct group);
    uint32_t *group_of_stack; /* its index plus one */
    size_t stack_count;
};

void stack_groups_add(struct stack_groups *groups, const struct packet *packet);

/* Largest first. Nothing can be added afterwards. */
void stack_groups_sort(struct stack_groups *groups);
void stack_groups_release(struct stack_groups *groups);

/* Of the packets with a higher number than `after`, sorted. Takes LOCK_HEAP. */
struct stack_groups stack_groups_of_live_packets(uint64_t after);
