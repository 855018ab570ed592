/* The tests before accesses. Each looks for GUARD_BYTE at the edges of the accesses that share an address. */
#pragma once

#include "cli/rewrite/assembler.h"
#include "cli/rewrite/instruction.h"

enum { MOST_CHECKS = 12 };

struct access_test {
    struct instruction *before;
    bool is_unconditional; /* the stub is always asked */
    uint8_t count;
    struct check checks[MOST_CHECKS];
};

/* Fills `tests` in the order of their instructions. Needs liveness. */
void access_tests_plan(const struct image *image, const struct function *function,
                       const struct listing *listing, struct buffer *tests);

void access_test_emit(struct output *out, const struct function *function, const struct access_test *test);

/* As access_test_emit, for a module with client requests. The bytes that it closes may be so few that they
 * fit between two points of a merged test. */
void access_test_emit_unmerged(struct output *out, const struct function *function,
                               const struct access_test *test);

/* Whether control can arrive here from elsewhere than the instruction before. */
static inline bool begins_block(const struct image *image, const struct instruction *it)
{
    return image->marks[it->at] & (MARK_ENTRY | MARK_TARGET | MARK_LABEL) || it[-1].flow != FLOW_ONWARD ||
           it[-1].is_barrier;
}
