/* Checks a format of the printf family, and the strings and values that it takes. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

/* `unit` is the size of the format's characters. */
void printf_check_format(const char *call_name, const void *format, size_t unit, va_list given);

/* Whether the program has registered a conversion or a modifier of its own. */
bool printf_is_extended(void);
