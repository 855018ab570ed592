/* This process's view of the board that `ckalloc find` shares with it. */
#pragma once

#include "base/protocols/experiment.h"
#include "stack/depot.h"

#include <sys/uio.h>

/* NULL in any run but one of `find`. */
extern INTERNAL struct board *board;

/* A private copy, which no stray write of another process can change. */
extern INTERNAL struct plan plan;

void board_start(void);

struct board_stack *board_origin_of(const struct stack *stack);

/* Notes what the program is about to write; `length` is that of all the buffers. Returns the record, to be
 * shortened if less gets written, or NULL if there was no room. */
struct written *board_add_output(int descriptor, const struct iovec *buffers, size_t length);
