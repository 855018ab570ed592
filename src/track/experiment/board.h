/* This process's view of the board that `ckalloc find` shares with it. */
#pragma once

#include "base/protocols/board_layout.h"
#include "stack/depot.h"

#include <sys/uio.h>

/* All zeroes in any run but one of `find`. */
struct board_view {
    struct board *board;
    struct plan plan;       /* a private copy, which no stray write of another process can change */
    uint32_t *known_stacks; /* by a stack's id: one more than the index of its entry */
};

/* Changes nothing if the file is no board of this build. */
void board_attach(struct board_view *view, const char *path);

struct board_stack *board_stack_of(const struct board_view *view, const struct stack *stack);

/* See experiment_add_output. */
struct written *board_add_output(struct board *board, int descriptor, const struct iovec *buffers,
                                 size_t length);
