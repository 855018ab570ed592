#include "report/command_line.h"

#include "base/system/mapping.h"
#include "base/system/process.h"
#include "base/text/quoting.h"

#include <string.h>

enum { MOST_BYTES = 32 * 1024, MOST_INTERPRETER_WORDS = 2 };

/* Each with its terminator. */
static struct {
    char space[192];
    const char *bytes;
    size_t length;
    bool is_cut;
} arguments;

/* The kernel puts a script's interpreter, and its one option, before the path that was run. */
static char *const *own_arguments(char *const *words)
{
    const char *path = process_started_path();
    if (!words[0])
        return words;
    bool is_named = strcmp(base_name(words[0]), base_name(path)) == 0;
    for (int i = 1; !is_named && i <= MOST_INTERPRETER_WORDS && words[i]; i++)
        if (strcmp(words[i], path) == 0)
            return words + i + 1;
    return words + 1;
}

/* Copied before main, as programs cut their arguments up in place, and daemons overwrite them for ps. */
static __attribute__((constructor)) void keep_arguments(void)
{
    if (arguments.bytes)
        return;
    char *const *words = own_arguments((char *const *)process_main_stack_top() + 1);
    size_t count = 0;
    size_t length = 0;
    for (; words[count] && length + strlen(words[count]) < MOST_BYTES; count++)
        length += strlen(words[count]) + 1;
    char *copy = length <= sizeof arguments.space ? arguments.space : metadata_allocate(length);
    arguments.is_cut = words[count] || !copy;
    arguments.bytes = copy;
    arguments.length = copy ? length : 0;
    for (size_t i = 0; copy && i < count; i++)
        copy = stpcpy(copy, words[i]) + 1;
}

static bool is_control(char character)
{
    return (unsigned char)character < ' ' || character == 0x7f;
}

/* A control character must not reach the log, so such a word takes the shell's $'...' form. */
static void add_word(const char *word, struct text *out)
{
    const char *at = word;
    while (*at && !is_control(*at))
        at++;
    if (!*at) {
        add_quoted(out, word);
        return;
    }
    text_add(out, "$'");
    for (; *word; word++) {
        if (is_control(*word) || *word == '\'' || *word == '\\')
            text_format(out, "\\%u%u%u", (unsigned)*word >> 6, (unsigned)*word >> 3 & 7, (unsigned)*word & 7);
        else
            text_add_char(out, *word);
    }
    text_add_char(out, '\'');
}

void command_line_add(struct text *out)
{
    keep_arguments();
    text_add(out, strchr(process_started_path(), '/') ? "" : "./");
    add_word(process_started_path(), out);
    for (size_t at = 0; at < arguments.length; at += strlen(arguments.bytes + at) + 1) {
        text_add_char(out, ' ');
        add_word(arguments.bytes + at, out);
    }
    text_add(out, arguments.is_cut ? " ..." : "");
}
