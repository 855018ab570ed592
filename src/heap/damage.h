/* Finding changed guards and fills, and the packet that the writing started from. */
#pragma once

#include "heap/packet.h"

enum damaged_part { DAMAGED_NOWHERE, DAMAGED_LOW_GUARD, DAMAGED_HIGH_GUARD, DAMAGED_FILL };

enum { MOST_DAMAGED_BYTES = 64 };

struct damage {
    struct packet packet;
    enum damaged_part part;
    size_t count;         /* of changed bytes */
    intptr_t first, last; /* offsets from the packet's start */
    struct damaged_byte {
        intptr_t offset;
        unsigned char value;
    } bytes[MOST_DAMAGED_BYTES]; /* nearest to the packet first */
};

/* Safe while other threads run, as long as the slab stays: hold LOCK_HEAP, or own the packet. */
enum damaged_part damage_check(const struct packet *packet);

/* Lists the bytes in `range` that differ from `pattern`. */
void damage_list(struct damage *damage, struct range range, uint64_t pattern);

/* Fills in `damage` for a packet that failed its check, or for the neighbour that is to blame. Needs
 * LOCK_HEAP. False if the damage is gone or has been reported. */
bool damage_explain(const struct packet *packet, struct damage *damage);

/* Marks the damaged packet as reported, and the packets that the same overflow ran into. Needs LOCK_HEAP. */
void damage_mark_reported(const struct damage *damage);

/* Look for unreported damage in every packet, or in those that touch `range`. Need LOCK_HEAP. */
bool damage_find_anywhere(struct damage *damage);
bool damage_find_in(struct range range, struct damage *damage);
