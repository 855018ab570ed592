/* What an instruction does to a value that may be unset. */
#pragma once

#include "cli/rewrite/instruction.h"

enum effect {
    OTHER,
    MOVE,
    CONVERT,
    ARITHMETIC,
    FLOATING,
    COMPARE,
    COMPARE_FLOATS,
    MASK,
    COMBINE,
    SHIFT_RIGHT, /* from here to DIVIDE, the flags are not those of the result */
    SHIFT_LEFT,
    ROTATE,
    DIVIDE,
    MASK_VECTOR,
    SET,
    CHOOSE,
    TAKE_LANE
};

enum effect effect_of(const struct instruction *it);

/* Sets `has_constants`, and for a mask `immediate`. */
void instruction_find_constants(const struct image *image, struct instruction *it);
void instruction_find_used_arguments(const struct image *image, struct instruction *it);

bool instruction_moves(const struct instruction *it);
bool instruction_compares(const struct instruction *it);
const struct operand *instruction_source(const struct instruction *it);

static inline uint64_t bits_of(size_t size)
{
    return size >= sizeof(uint64_t) ? UINT64_MAX : ((uint64_t)1 << 8 * size) - 1;
}
