/* Suppression files, in Valgrind's format or the sanitizers'. The library and the command both use these
 * calls, one thread at a time. */
#pragma once

#include "base/containers/table.h"
#include "base/suppress/finding_view.h"
#include "base/text/slice.h"
#include "base/text/text.h"

enum { MOST_SUPPRESSION_FILE_BYTES = 16 << 20, MOST_SUPPRESSION_FRAMES = 63 };

enum pattern_kind {
    PATTERN_FUNCTION,
    PATTERN_OBJECT,
    PATTERN_SOURCE,
    PATTERN_ANY_FRAMES,
    PATTERN_CALL,     /* the checked call itself */
    PATTERN_ANY_NAME, /* a frame's function, file or module */
};

struct frame_pattern {
    enum pattern_kind kind;
    unsigned line; /* of PATTERN_SOURCE; 0 for any */
    struct slice glob;
};

struct suppression {
    struct suppression *next;
    const char *file, *name;
    unsigned line;
    unsigned topics;
    bool is_one_line;               /* its one pattern may match any frame */
    bool is_for_requests;           /* a User or Mempool entry */
    bool knows_its_packets;         /* it has matched damage by a whole stack, and so need not guess */
    uint64_t count, bytes, packets; /* what it has hidden */
    const char *system_call;        /* of a Param entry */
    const char *use;                /* of a Cond or Value entry, as JSON names it; or NULL for any */
    size_t access_size;             /* of an AddrN entry; 0 for any */

    /* For leak_index.h. */
    const struct frame_pattern *key; /* or NULL */
    unsigned position, frames_before_key;
    uint64_t tried_in;

    unsigned frame_count;
    struct frame_pattern frames[];
};

struct leak_index {
    const struct suppression *last; /* when it was built */
    struct item_set candidates;
    size_t most_before_key;
    bool has_lines;
};

/* All zeroes is an empty set. */
struct suppressions {
    struct suppression *first, *last;
    struct item_set written_packets; /* the allocating stacks whose packets a suppressed write has hit */
    struct leak_index index;
};

/* Both add to the set. For a broken file they append a line naming it and the line, and return false. */
bool suppressions_add(struct suppressions *set, struct slice content, const char *path, struct text *problem);
bool suppressions_add_files(struct suppressions *set, const char *paths, struct text *problem);

/* Gives the text of one file, in UTF-8. */
bool suppressions_read_file(const char *path, struct text *content, struct text *problem);

/* The entry that covers the finding, or NULL. */
struct suppression *suppressions_find(struct suppressions *set, const struct finding_view *finding);

/* Appends an entry in Valgrind's format that covers the finding in later runs, if it is an error at all. */
void suppression_write(const struct finding_view *finding, struct text *out);

/* Appends a line for each entry whose count is 0. */
void suppressions_list_unused(const struct suppressions *set, struct text *out);
