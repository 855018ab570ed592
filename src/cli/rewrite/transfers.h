/* Calls and indirect jumps in the copy. Both deal in original addresses, as the program does. */
#pragma once

#include "cli/rewrite/assembler.h"
#include "cli/rewrite/instruction.h"

void transfer_emit_call(struct output *out, const struct instruction *it);

/* `table` has a 32-bit entry for each byte of the function: 1 more than how far its copy lies behind the
 * function's, or 0. Without a table, the library looks up a target that lies in the middle of a function. */
void transfer_emit_indirect_jump(struct output *out, const struct image *image,
                                 const struct function *function, const struct instruction *it,
                                 const struct destination *table);

/* Stands for the function's entry in the PLT, and runs on into its copy if that is where the entry leads. */
void transfer_emit_plt_shortcut(struct output *out, const struct image *image,
                                const struct function *function);
