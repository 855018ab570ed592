/* Following pointers from packet to packet, in time linear in the heap. Needs LOCK_HEAP throughout. */
#pragma once

#include "base/system/touched_pages.h"
#include "base/text/text.h"
#include "heap/packet.h"
#include "report/finding.h"

struct marks {
    uint8_t *of_slot;
    uintptr_t *pending; /* packets that are marked but not yet searched */
    size_t slot_count, pending_count, unreached_count;
    struct range heap;
    uint8_t colour; /* what newly found packets become */
    const uint8_t *leader;
    int memory_file; /* 0 until it is needed */
    struct touched_pages pages;
};

/* Marks every live packet as unreached, unless `is_root` says otherwise. False when out of memory. */
bool marks_begin(struct marks *marks, bool (*is_root)(const struct record *record, const void *context),
                 const void *context);
void marks_end(struct marks *marks);

/* Marks all that the words in `range` lead to. The second passes over pages that were never touched. Both
 * take the marks as `context`, so that they can be given as visitors. */
void marks_follow(struct range range, void *context);
void marks_follow_touched(struct range range, void *context);

/* Sorts the unreached packets into direct and indirect leaks, then visits every live packet. */
void marks_classify(struct marks *marks,
                    void (*visit)(const struct packet *packet, enum leak_class leak, void *context),
                    bool with_reachable, void *context);

/* The memory that the marks themselves take, which is no root. */
struct range marks_own_memory(const struct marks *marks);
