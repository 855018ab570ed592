/* A finding as suppressions see it, whether it comes from the heap or from a line of JSON. */
#pragma once

#include "base/text/slice.h"

/* What an entry can be about. A finding has one topic, or two where it is an overflow. */
enum topic {
    TOPIC_DIRECT_LEAK = 1 << 0,
    TOPIC_INDIRECT_LEAK = 1 << 1,
    TOPIC_POSSIBLE_LEAK = 1 << 2,
    TOPIC_REACHABLE = 1 << 3,
    TOPIC_HIGH_GUARD = 1 << 4,
    TOPIC_LOW_GUARD = 1 << 5,
    TOPIC_OUT_OF_BOUNDS = 1 << 6,
    TOPIC_USE_AFTER_FREE = 1 << 7,
    TOPIC_DOUBLE_FREE = 1 << 8,
    TOPIC_INVALID_FREE = 1 << 9,
    TOPIC_MISMATCHED_FREE = 1 << 10,
    TOPIC_UNINITIALISED = 1 << 11,
    TOPIC_OVERLAP = 1 << 12,
    TOPIC_BAD_SIZE = 1 << 13,
    TOPIC_BAD_ALIGNMENT = 1 << 14,
    TOPIC_CRASH = 1 << 15,
    TOPIC_INJECTED_FAILURE = 1 << 16,

    TOPICS_OF_LEAKS = TOPIC_HIGH_GUARD - 1,
    TOPICS_OF_GUARDS = TOPIC_HIGH_GUARD | TOPIC_LOW_GUARD,
    TOPICS_OF_ACCESSES = TOPICS_OF_GUARDS | TOPIC_OUT_OF_BOUNDS | TOPIC_USE_AFTER_FREE,
    TOPICS_OF_FREES = TOPIC_DOUBLE_FREE | TOPIC_INVALID_FREE | TOPIC_MISMATCHED_FREE,
    TOPICS_OF_MISUSE = TOPIC_CRASH - TOPIC_HIGH_GUARD,
};

/* Unknown names are empty. */
struct frame_view {
    const char *function, *linkage_name, *file, *module;
    unsigned line;
    bool is_inlined;
    bool is_runtime;  /* in libc, the loader, the C++ runtime or ckalloc */
    bool is_internal; /* ours, with no export's name: a stored entry may have it, but a new one must not */
};

struct stack_view {
    const char *call; /* the allocator or checked call that the innermost frame made, or empty */
    const struct frame_view *frames;
    size_t count;
    bool is_cut; /* there were more frames than were kept */
};

struct finding_view {
    const char *kind, *leak; /* as JSON names them */
    const char *use;         /* likewise, for an unset value that is caught in the act; else empty or NULL */
    bool is_exact, is_write;
    bool is_rewritten;   /* the instruction has a test, which catches it in every such run */
    bool is_request;     /* it was found by a client request */
    bool is_held_inside; /* a leak is possible in memcheck's sense, and not for a thread that did not stop */
    intptr_t offset;     /* of the bad bytes in the packet */
    size_t length;       /* of those, or 0 */
    size_t access_size;  /* of the instruction, or 0 */
    uint64_t stack_hash; /* of the packet's allocating stack, or 0 */
    struct stack_view found, allocated, freed;
};

/* Of an unset value. */
bool finding_view_is_use(const struct finding_view *finding);

unsigned finding_view_topics(const struct finding_view *finding);

/* The topics of a kind of finding, or of a class of leak. None for any other word. */
unsigned topics_named(struct slice name);

/* A store by the program's own code is caught in the act in one run and after the fact in the next. All that
 * the two have in common is the packet. */
bool finding_view_is_known_by_packet(const struct finding_view *finding);
