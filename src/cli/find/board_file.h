/* The command's side of the board (base/protocols/board_layout.h). Each run gets a new one, as processes of
 * an earlier run may live on. The program can write to it, so nothing on it is trusted as a bound. */
#pragma once

#include "base/protocols/board_layout.h"

struct board_stacks {
    struct board_stack *items;
    size_t count;
};

struct board_file {
    struct board *board;
    const char *path; /* NULL if there is no room for a file; the board then stays as it is */
};

struct board_file board_file_create(const struct plan *plan, struct board_stacks chosen);
void board_file_remove(struct board_file *file);

uint64_t board_allocations(const struct board *board);

/* The stacks that allocated: the user's own first, and otherwise in the order of their first packets. The
 * caller frees the items. */
struct board_stacks board_list_stacks(const struct board *board);

/* The record at `*at`, which starts at 0 and is moved on. Returns its bytes, or NULL after the last. */
const unsigned char *board_next_output(const struct board *board, size_t *at, struct written *written);
