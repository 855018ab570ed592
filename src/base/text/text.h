/* A text buffer and its formatting, without malloc or stdio. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeroes is an empty buffer. It grows into a mapping of its own; if that fails, the text is cut. */
struct text {
    char *bytes;
    size_t length, capacity;
    bool mapped;
    bool cut;
};

/* A buffer that starts in the caller's array. */
#define TEXT_IN(array) ((struct text){.bytes = (array), .capacity = sizeof(array)})

/* Makes room for `extra` more bytes and a terminator, for callers that write into `bytes` themselves. */
bool text_reserve(struct text *text, size_t extra);

void text_add_bytes(struct text *text, const char *bytes, size_t length);
void text_add(struct text *text, const char *string);
void text_add_char(struct text *text, char character);

/* Knows %s, %.*s, %c, %d, %u and %x, with l or z, a width, and the flags - and 0. */
void text_format(struct text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
void text_vformat(struct text *text, const char *format, va_list arguments);

enum escape { KEEP_BLANKS, ESCAPE_BLANKS };

/* Adds a name from the user's program, with control characters and backslashes as \xNN. */
void text_add_escaped(struct text *text, const char *string, enum escape escape);

/* Adds a quoted JSON string. Bytes that are not UTF-8 become U+FFFD. */
void text_add_json(struct text *text, const char *string);

/* Undoes text_add_escaped, in place. */
void string_unescape(char *string);

/* Adds a path, with the pid for each %p. */
void text_add_with_pid(struct text *text, const char *pattern, int pid);

/* The last part of a path. */
const char *base_name(const char *path);

/* Writes a number so that it ends just before `end`, and returns its first digit. `base` is 10 or 16. */
static inline char *digits_before(char *end, uint64_t value, unsigned base)
{
    do {
        *--end = "0123456789abcdef"[base == 16 ? value % 16 : value % 10];
        value = base == 16 ? value / 16 : value / 10;
    } while (value);
    return end;
}

/* The value of a hex digit, or -1. */
int hex_digit(char character);

/* The text so far, terminated. Valid until the next change. */
const char *text_string(struct text *text);
void text_clear(struct text *text);
void text_release(struct text *text);
