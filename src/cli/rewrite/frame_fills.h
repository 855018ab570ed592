/* Fills the part of the stack that a function takes for its variables. */
#pragma once

#include "cli/rewrite/assembler.h"
#include "cli/rewrite/instruction.h"

struct planned_fill {
    struct instruction *before; /* a jump to that instruction passes over the fill */
    int32_t from;               /* counted from rsp */
    struct address size;
};

/* Fills `fills` in the order of their instructions. */
void frame_fills_plan(const struct image *image, const struct function *function,
                      const struct listing *listing, struct buffer *fills);

/* Needs liveness. */
void frame_fill_emit(struct output *out, const struct function *function, const struct planned_fill *fill,
                     uint32_t word);
