/* Fast code reads whole words, and ignores what lies past the end. That cannot fault on an aligned packet, so
 * it is let through the fence of one in LAYOUT_PAGE_EXACT. */
#pragma once

#include "heap/packet.h"
#include "track/experiment/board.h"
#include "track/experiment/operand.h"

bool aligned_word_is_read(const struct packet *packet, struct operand operand);

/* Whether it was such a read. Any other instruction that meets such a fence is noted on the board, if there
 * is one. */
bool aligned_word_on_fault(const struct board_view *view, uintptr_t address, ucontext_t *context);
