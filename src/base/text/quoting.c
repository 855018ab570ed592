#include "base/text/quoting.h"

#include <ctype.h>
#include <string.h>

static bool needs_quotes(const char *word)
{
    for (const char *letter = word; *letter; letter++)
        if (!isalnum((unsigned char)*letter) && !strchr("%+,-./:=@_", *letter))
            return true;
    return !*word;
}

void add_quoted(struct text *out, const char *word)
{
    if (!needs_quotes(word)) {
        text_add(out, word);
        return;
    }
    text_add_char(out, '\'');
    for (; *word; word++) {
        if (*word == '\'')
            text_add(out, "'\"'\"'");
        else
            text_add_char(out, *word);
    }
    text_add_char(out, '\'');
}
