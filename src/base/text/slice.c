#include "base/text/slice.h"

#include "base/text/text.h"

#include <string.h>

static bool is_blank(char character)
{
    return character == ' ' || (character >= '\t' && character <= '\r');
}

static void skip(struct slice *slice, size_t count)
{
    slice->bytes += count;
    slice->length -= count;
}

struct slice slice_of(const char *string)
{
    return (struct slice){string, strlen(string)};
}

struct slice slice_trim(struct slice slice)
{
    while (slice.length && is_blank(slice.bytes[0]))
        skip(&slice, 1);
    while (slice.length && is_blank(slice.bytes[slice.length - 1]))
        slice.length--;
    return slice;
}

char folded(char character)
{
    if (character == '-')
        return '_';
    return (char)(character >= 'A' && character <= 'Z' ? character | 0x20 : character);
}

static bool take_prefix(struct slice *slice, const char *prefix, bool folds)
{
    size_t i = 0;
    for (; prefix[i]; i++)
        if (i == slice->length ||
            (folds ? folded(slice->bytes[i]) != folded(prefix[i]) : slice->bytes[i] != prefix[i]))
            return false;
    skip(slice, i);
    return true;
}

bool slice_take_prefix(struct slice *slice, const char *prefix)
{
    return take_prefix(slice, prefix, false);
}

bool slice_take_prefix_folded(struct slice *slice, const char *prefix)
{
    return take_prefix(slice, prefix, true);
}

bool slice_is(struct slice slice, const char *word)
{
    return take_prefix(&slice, word, false) && !slice.length;
}

bool slice_is_folded(struct slice slice, const char *word)
{
    return take_prefix(&slice, word, true) && !slice.length;
}

bool slice_split(struct slice *rest, char separator, struct slice *part)
{
    size_t length = 0;
    while (length < rest->length && rest->bytes[length] != separator)
        length++;
    bool found = length < rest->length;
    *part = (struct slice){rest->bytes, length};
    skip(rest, length + found);
    return found;
}

bool slice_take_number(struct slice *slice, unsigned base, uint64_t *value)
{
    size_t before = slice->length;
    for (*value = 0; slice->length; skip(slice, 1)) {
        unsigned digit = hex_digit(slice->bytes[0]);
        if (digit >= base)
            break;
        if (__builtin_mul_overflow(*value, base, value) || __builtin_add_overflow(*value, digit, value))
            return false;
    }
    return slice->length < before;
}

enum word_result slice_take_word(struct slice *rest, struct text *word)
{
    text_clear(word);
    *rest = slice_trim(*rest);
    if (!rest->length)
        return WORD_NONE;
    char quote = 0;
    for (; rest->length && (quote || !is_blank(rest->bytes[0])); skip(rest, 1)) {
        char character = rest->bytes[0];
        if (quote && character == quote)
            quote = 0;
        else if (!quote && (character == '"' || character == '\''))
            quote = character;
        else
            text_add_char(word, character);
    }
    return quote ? WORD_UNCLOSED : WORD_FOUND;
}
