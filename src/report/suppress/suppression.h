/* Suppression files, in LeakSanitizer's or Valgrind's format. Only their entries for leaks are kept. */
#pragma once

#include "base/text/slice.h"
#include "report/finding.h"

enum { MOST_SUPPRESSION_FILE_BYTES = 16 << 20, MOST_SUPPRESSION_FRAMES = 63 };

enum pattern_kind {
    PATTERN_ANYWHERE, /* LeakSanitizer's: any frame's function, file or module */
    PATTERN_FUNCTION,
    PATTERN_OBJECT,
    PATTERN_SOURCE,
    PATTERN_ANY_FRAMES,
};

struct frame_pattern {
    enum pattern_kind kind;
    unsigned line; /* of PATTERN_SOURCE; 0 for any */
    struct slice glob;
};

struct suppression {
    struct suppression *next;
    unsigned leak_classes; /* a bit for each */
    unsigned frame_count;
    struct frame_pattern frames[];
};

/* Both add to `*list`. For a broken file they append a line naming it and the line, and return false. */
bool suppressions_parse(struct slice content, const char *path, struct suppression **list,
                        struct text *problem);
bool suppressions_load(const char *paths, struct suppression **list, struct text *problem);

bool suppressions_match(const struct suppression *list, enum leak_class leak, enum allocator allocator,
                        const struct stack *stack);
