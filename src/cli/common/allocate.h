/* Memory for a short-lived command: running out of it is the end. */
#pragma once

#include <stddef.h>

/* Passes on what an allocating call returned, unless that is NULL. */
void *needed(void *memory) __attribute__((returns_nonnull));

char *formatted(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

/* Returns the array, which has only ever grown by this call, with room for one more item. */
void *with_room(void *items, size_t count, size_t item_size) __attribute__((returns_nonnull));

/* All zeroes is an empty list. Once there is an item, NULL follows the last. The strings are borrowed. */
struct strings {
    char **items;
    size_t count;
};

void strings_add(struct strings *list, const char *string);
void strings_add_all(struct strings *list, char *const *strings);
