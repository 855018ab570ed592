/* Follows a value forwards, as far as there is only one way to go, to see what it is sure to decide. A value
 * that the compiler has loaded early meets a branch first, and is left to the test of its register. */
#pragma once

#include "cli/rewrite/instruction.h"

struct fate {
    struct use use;
    bool has_bits_set; /* some may be replaced, as for a bit-field */
    bool leaves;       /* unchanged, as an argument or a result */
    bool passes_branch;
};

/* The value is this operand of `first`, or one half of it if that is a vector. */
struct fate fate_of(const struct function *function, const struct listing *listing,
                    const struct instruction *first, const struct operand *operand, bool is_upper_half);
