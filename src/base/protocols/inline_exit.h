/* The rewriter puts a stub before a `syscall` instruction that is about to make exit_group. */
#pragma once

#include <stdint.h>

/* The kind of its check, clear of enum check_kind and CHECK_CLIENT_REQUEST. Its `size` says whether the
 * function may use the red zone. */
enum { CHECK_INLINE_EXIT = UINT8_MAX - 1 };
