/* The code under test. WORDS_BUG=overflow or WORDS_BUG=leak gives it a bug, but the same answers. */
#pragma once

#include <stdlib.h>
#include <string.h>

static inline int has_bug(const char *name)
{
    const char *bug = getenv("WORDS_BUG");
    return bug && strcmp(bug, name) == 0;
}

__attribute__((noinline)) static long count_words(const char *text)
{
    size_t length = strlen(text);
    char *copy = malloc(length + !has_bug("overflow")); /* ALLOCATED */
    for (size_t i = 0; i <= length; i++)
        ((volatile char *)copy)[i] = text[i] == ' ' ? '\0' : text[i];
    long words = 0;
    for (size_t i = 0; i < length; i++)
        words += copy[i] && (i == 0 || !copy[i - 1]);
    if (!has_bug("leak"))
        free(copy);
    return words;
}
