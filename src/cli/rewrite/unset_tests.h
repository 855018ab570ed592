/* The tests for unset values. A load is tested where its value is sure to decide something, and a register
 * where it is compared and may hold a value that no such test has seen. Other tests tell the library of what
 * could mislead it, or help it: a store of the fill's own byte, a bit-field being set, an unset value leaving
 * its function. */
#pragma once

#include "cli/rewrite/assembler.h"
#include "cli/rewrite/instruction.h"

struct unset_test {
    struct instruction *before;
    struct check check;
    struct use use;
    /* Once it is emitted. */
    struct destination stub;
    size_t jump; /* the number of its offset to the stub */
    uint32_t end;
};

/* A jump to its instruction passes over such a test. */
static inline bool unset_test_follows_store(const struct unset_test *test)
{
    return test->check.kind == CHECK_BYTE_SET;
}

/* Fills `tests` in the order of their instructions. Comes after the plan for accesses. */
void unset_tests_plan(const struct image *image, const struct function *function,
                      const struct listing *listing, struct buffer *tests);

/* Needs liveness. */
void unset_test_emit(struct output *out, const struct function *function, struct unset_test *test);

/* Behind the function: a second test on the way to the stub, if this one would hit often. */
void unset_test_emit_shortcut(struct output *out, const struct function *function,
                              const struct unset_test *test);
