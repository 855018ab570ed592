/* Packets counted by allocating stack. Takes no lock of its own, so it works while other threads are stopped.
 */
#pragma once

#include "base/text.h"
#include "report/summary.h"

/* All zeroes is an empty one. */
struct census {
    struct text groups;
    uint32_t *group_of_stack; /* its index plus one */
    size_t stack_count;
    bool incomplete; /* memory ran out */
};

void census_add(struct census *census, const struct packet *packet);

/* Largest first. Nothing can be added afterwards. */
void census_sort(struct census *census);
void census_release(struct census *census);

static inline const struct group *census_groups(const struct census *census)
{
    return (const struct group *)census->groups.bytes;
}

static inline size_t census_count(const struct census *census)
{
    return census->groups.length / sizeof(struct group);
}

/* Of the packets with a higher number than `after`, sorted. Takes LOCK_HEAP. */
struct census census_of_live_packets(uint64_t after);
