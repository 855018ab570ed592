#include "report/short_name.h"

#include "base/compiler.h"
#include "base/text/own_code.h"

#include <string.h>

/* How much of `at` is an operator's name or an arrow, whose angle brackets pair with nothing. */
static size_t unpaired_length(const char *at)
{
    static const char signs[][4] = {"<=>", "<<=", ">>=", "->*", "<<", ">>", "<=", ">=", "->", "()", "<", ">"};
    size_t word = strlen("operator");
    if (strncmp(at, "operator", word) != 0)
        return strncmp(at, "->", 2) == 0 ? 2 : 0;
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (strncmp(at + word, signs[i], strlen(signs[i])) == 0)
            return word + strlen(signs[i]);
    return word;
}

/* Rust's <Type as Trait>, at the start, names the function and is no list of arguments. */
static void add_emptied(const char *name, bool keeps_parameters, struct text *out)
{
    unsigned depth = 0;
    for (const char *at = name; *at;) {
        size_t unpaired = unpaired_length(at);
        bool opens = !unpaired && ((*at == '<' && at != name) || (*at == '(' && !keeps_parameters));
        bool closes = !unpaired && depth && (*at == '>' || (*at == ')' && !keeps_parameters));
        depth -= closes;
        if (!depth)
            text_add_bytes(out, at, larger(unpaired, 1));
        if (opens && !depth++ && *at == '(' && at[1] != ')')
            text_add(out, "...");
        at += larger(unpaired, 1);
    }
}

void short_name_add(const char *function, struct text *out)
{
    if (strlen(function) <= WIDEST_SHORT_NAME || !strpbrk(function, "<(")) {
        text_add_escaped(out, function, KEEP_BLANKS);
        return;
    }
    char space[128];
    struct text name = TEXT_IN(space);
    add_emptied(function_without_return_type(function), true, &name);
    if (name.length > WIDEST_SHORT_NAME) {
        text_clear(&name);
        add_emptied(function_without_return_type(function), false, &name);
    }
    const char *kept = text_string(&name);
    for (const char *scope; strlen(kept) > WIDEST_SHORT_NAME - 3 && name.length > WIDEST_SHORT_NAME &&
                            (scope = strstr(kept + 1, "::"));)
        kept = scope;
    text_add(out, kept == text_string(&name) ? "" : "...");
    text_add_escaped(out, kept, KEEP_BLANKS);
    text_release(&name);
}
