/* What the tracker knows of a whole run, as data. */
#pragma once

#include "heap/packet.h"

struct totals {
    uint64_t mallocs, frees, packets, bytes, most_packets, most_bytes;
};

/* Packets with one allocating stack. */
struct group {
    uint64_t bytes, packets;
    struct packet oldest;
};

/* The sum of some groups. */
struct amount {
    uint64_t bytes, packets;
};

static inline void amount_add(struct amount *amount, const struct group *group)
{
    amount->bytes += group->bytes;
    amount->packets += group->packets;
}

struct moment {
    uint64_t allocations, bytes;
};

/* How much of the program has had packets on pages by SAMPLE. */
struct coverage {
    uint64_t prefixes, prefixes_sampled; /* the first frames of stacks, which the output calls "places" */
    uint64_t stacks, stacks_sampled, packets_sampled;
};

struct summary {
    struct coverage coverage;
    struct totals totals;
    uint64_t faults, leaked_bytes, leaked_packets;
    bool leaks_checked;       /* a scan ran to its end when the process ended */
    bool is_cut_short;        /* a fault or a crash ends the process, so the rest of it never runs */
    const struct group *live; /* largest first */
    size_t live_count;
    const struct moment *timeline;
    size_t timeline_count;
};
