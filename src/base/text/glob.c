#include "base/text/glob.h"

bool glob_matches(struct slice pattern, const char *string)
{
    size_t at = 0;
    size_t after_star = 0;
    const char *retry = NULL; /* only the latest star ever needs to take more */
    while (*string) {
        if (at < pattern.length && pattern.bytes[at] == '*') {
            after_star = ++at;
            retry = string;
        } else if (at < pattern.length && (pattern.bytes[at] == '?' || pattern.bytes[at] == *string)) {
            at++;
            string++;
        } else if (retry) {
            at = after_star;
            string = ++retry;
        } else {
            return false;
        }
    }
    while (at < pattern.length && pattern.bytes[at] == '*')
        at++;
    return at == pattern.length;
}

bool glob_list_matches(const char *patterns, const char *string)
{
    struct slice rest = slice_of(patterns ? patterns : "");
    while (rest.length) {
        struct slice pattern;
        slice_split(&rest, ',', &pattern);
        pattern = slice_trim(pattern);
        if (pattern.length && glob_matches(pattern, string))
            return true;
    }
    return false;
}
