/* Memory for a short-lived command: running out of it is the end. */
#pragma once

#include "base/text/text.h"

#include <stddef.h>

/* Passes on what an allocating call returned, unless that is NULL. */
void *needed(void *memory) __attribute__((returns_nonnull));

char *formatted(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
char *vformatted(const char *format, va_list arguments)
    __attribute__((format(printf, 1, 0), returns_nonnull));
/* Releases the text, and returns what it held for the caller to free. */
char *string_from_text(struct text *text) __attribute__((returns_nonnull));

/* Returns the array, which has only ever grown by this call, with room for one more item. */
void *with_room(void *items, size_t count, size_t item_size) __attribute__((returns_nonnull));

/* A list as exec takes it. All zeroes is an empty one. Once there is an item, NULL follows the last. The
 * strings are borrowed. */
struct strings {
    char **items;
    size_t count;
};

void strings_add(struct strings *list, const char *string);
void strings_add_all(struct strings *list, char *const *strings);
