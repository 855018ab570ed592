/* Parts of a string, and the small steps that parsers take over them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct text;

struct slice {
    const char *bytes;
    size_t length;
};

struct slice slice_of(const char *string);
struct slice slice_trim(struct slice slice);

/* The second removes the prefix that it finds. */
bool slice_is(struct slice slice, const char *word);
bool slice_take_prefix(struct slice *slice, const char *prefix);

/* For what people type: folding ignores case, and takes a dash for an underscore. */
bool slice_is_folded(struct slice slice, const char *word);
bool slice_take_prefix_folded(struct slice *slice, const char *prefix);
char folded(char character);

/* Moves what stands before the first `separator` to `part`, and says whether there was one. With none,
 * `part` gets everything. */
bool slice_split(struct slice *rest, char separator, struct slice *part);

/* Removes leading digits and gives their value. False if there are none, or too many. */
bool slice_take_number(struct slice *slice, unsigned base, uint64_t *value);

/* Moves the next blank-separated word to `word`, less its quotes. */
enum word_result { WORD_FOUND, WORD_NONE, WORD_UNCLOSED };
enum word_result slice_take_word(struct slice *rest, struct text *word);
