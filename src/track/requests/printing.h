/* VALGRIND_PRINTF. */
#pragma once

#include "stack/depot.h"

#include <stdarg.h>

/* `stack` may be NULL. Returns the length of the text. */
size_t printing_answer(const char *format, va_list *arguments, const struct stack *stack);
