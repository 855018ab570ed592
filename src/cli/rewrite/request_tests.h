/* Valgrind's client requests: four rotations of rdi that change nothing, then `xchg rbx, rbx`. */
#pragma once

#include "cli/rewrite/assembler.h"
#include "cli/rewrite/instruction.h"

bool client_requests_occur_in(const struct image *image);
bool instruction_is_client_request(const struct image *image, const struct instruction *it);

/* In place of that last instruction. */
void request_test_emit(struct output *out, const struct function *function, const struct instruction *it);
