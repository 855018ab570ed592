/* Following pointers from packet to packet, in time linear in the heap. Needs LOCK_HEAP and LOCK_HIDDEN
 * throughout. */
#pragma once

#include "base/system/touched_pages.h"
#include "heap/packet.h"
#include "track/closed/items.h"
#include "track/memory_map.h"

/* INTERIOR is as yet unreached, but will be POSSIBLE unless a better pointer turns up. */
enum mark { NO_PACKET, REACHED, POSSIBLE, UNREACHED, INTERIOR, DIRECT, INDIRECT };

struct marks {
    uint8_t *of_slot;
    uintptr_t *pending; /* packets that are marked but not yet searched */
    size_t slot_count, pending_count, unreached_count;
    struct range heap;
    uint8_t new_mark;                              /* what newly found packets become */
    const uint8_t *leader;                         /* the mark of the lost packet that is being followed */
    int memory_file;                               /* -1 until it is needed */
    struct touched_pages root_pages, packet_pages; /* a packet is searched in the midst of a root */
    bool searches_unaligned;
    const struct memory_map *memcheck_map; /* if pointers count by memcheck's rules */
    struct {
        ARRAY_OF(struct item *);
    } items; /* by address; see item_marks.h */
    struct item *pending_item;
};

static inline uint8_t *mark_of(const struct marks *marks, const struct slab *slab, size_t index)
{
    return &marks->of_slot[slab->first_mark + index];
}

/* Marks every live packet as unreached, unless `is_root` says otherwise. False when out of memory. */
typedef bool root_test(const struct record *record, const void *context);
bool marks_begin(struct marks *marks, const struct memory_map *memcheck_map, root_test *is_root,
                 const void *context);
void marks_end(struct marks *marks);

/* Marks all that the words in `range` lead to. The second passes over pages that were never touched. Both
 * take the marks as `context`, so that they can be given as visitors. */
void marks_follow(struct range range, void *context);
void marks_follow_touched(struct range range, void *context);
void marks_follow_word(struct marks *marks, uintptr_t word);

/* From now on unaligned pointers count too, as in a packed struct. Searches the marked packets for them. */
void marks_follow_unaligned(struct marks *marks);

/* The first marks what one packet points to, and leaves that pending. The second goes on until nothing is. */
void marks_search_packet(struct marks *marks, uintptr_t slot);
void marks_search_pending(struct marks *marks);

/* The memory that the marks themselves take, which is no root. */
struct range marks_own_memory(const struct marks *marks);
