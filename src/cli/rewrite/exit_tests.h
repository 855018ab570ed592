/* A process that ends by a `syscall` instruction of its own passes no wrapper, but needs its last check. */
#pragma once

#include "cli/rewrite/assembler.h"
#include "cli/rewrite/instruction.h"

bool instruction_may_exit(const struct image *image, const struct listing *listing,
                          const struct instruction *it);

/* Before such an instruction. */
void exit_test_emit(struct output *out, const struct function *function, const struct instruction *it);
