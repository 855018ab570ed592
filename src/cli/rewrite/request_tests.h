/* Valgrind's client requests: four rotations of rdi that change nothing, then `xchg rbx, rbx`. */
#pragma once

#include "cli/rewrite/access_tests.h"

bool client_requests_occur_in(const struct image *image);
bool instruction_is_client_request(const struct image *image, const struct instruction *it);

/* In place of that last instruction. */
void client_request_emit(struct output *out, const struct function *function, const struct instruction *it);

/* As access_test_emit, for a module with requests. The bytes that it closes may be so few that they fit
 * between two points of a merged test. */
void access_test_emit_unmerged(struct output *out, const struct function *function,
                               const struct access_test *test);
