/* Lets one instruction at an inaccessible page of a live packet, and protects the page again after it. */
#pragma once

#include "heap/packet.h"

struct board_view;

/* Called after the instruction, while the page is still open. Returns whether to protect it. */
typedef bool open_step_ending(const struct board_view *view, const struct packet *packet);

/* Opens the page at `address`. Returns false where no step is possible, and the page then stays open. */
bool open_step_begin(const struct board_view *view, const struct packet *packet, uintptr_t address,
                     open_step_ending *ending, ucontext_t *context);

/* For the trap after the instruction, and for any other fault of it. False if there was no such step. */
bool open_step_end(ucontext_t *context);
