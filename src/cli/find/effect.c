#include "cli/find/effect.h"

#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SHOWN_BEFORE = 24, SHOWN_TEXT = 60, SHOWN_BYTES = 8 };

static char *ending_of(const struct trial *trial)
{
    const json_t *fault = trial_first_fault(trial);
    int status = trial->ending.status;
    if (trial->ending.timed_out)
        return formatted("does not finish");
    if (finding_is(fault, "crash"))
        return formatted("crashes with %s%s%s", string_at(fault, "signal"),
                         *string_at(fault, "address") ? " at " : "", string_at(fault, "address"));
    if (fault)
        return formatted("has a fault of the kind %s", string_at(fault, "kind"));
    return WIFSIGNALED(status) ? formatted("is ended by SIG%s", sigabbrev_np(WTERMSIG(status)) ?: "RT")
                               : formatted("exits with status %d", WEXITSTATUS(status));
}

static char *name_channel(const struct channel *channel)
{
    int descriptor = channel->source.descriptor;
    if (descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO)
        return formatted("standard %s", descriptor == STDOUT_FILENO ? "output" : "error");
    return formatted("what %s writes to descriptor %d", channel->source.program, descriptor);
}

static const struct text *same_channel(const struct behaviour *behaviour, const struct channel *wanted)
{
    static const struct text nothing = {.bytes = ""};
    for (size_t i = 0; i < behaviour->channel_count; i++)
        if (behaviour->channels[i].key == wanted->key)
            return &behaviour->channels[i].bytes;
    return &nothing;
}

/* A line, counted from 1, and a column in it. */
struct position {
    size_t line, column;
};

static struct position position_of(const struct text *text, size_t at)
{
    struct position position = {1, 0};
    for (size_t i = 0; i < at; i++)
        position = text->bytes[i] == '\n' ? (struct position){position.line + 1, 0}
                                          : (struct position){position.line, position.column + 1};
    return position;
}

static bool is_binary(const struct text *text)
{
    return memchr(text->bytes, '\0', text->length);
}

static char *quote_text(const struct text *text, struct position position)
{
    size_t at = 0;
    for (size_t line = 1; line < position.line && at < text->length; at++)
        line += text->bytes[at] == '\n';
    if (at == text->length)
        return formatted("missing");
    size_t skipped = position.column > SHOWN_TEXT - SHOWN_BEFORE ? position.column - SHOWN_BEFORE : 0;
    struct text quoted = {0};
    text_add(&quoted, skipped ? "\"..." : "\"");
    for (size_t column = 0; at < text->length && text->bytes[at] != '\n'; at++, column++) {
        if (column == skipped + SHOWN_TEXT) {
            text_add(&quoted, "...");
            break;
        }
        if (column >= skipped)
            text_add_char(&quoted, text->bytes[at] >= ' ' && text->bytes[at] <= '~' ? text->bytes[at] : '?');
    }
    text_add_char(&quoted, '"');
    return string_from_text(&quoted);
}

static char *quote_bytes(const struct text *text, size_t at)
{
    struct text quoted = {0};
    for (size_t i = at; i < smaller(at + SHOWN_BYTES, text->length); i++)
        text_format(&quoted, i > at ? " %02x" : "%02x", (unsigned char)text->bytes[i]);
    return quoted.length ? string_from_text(&quoted) : formatted("missing");
}

/* Frees the three strings. */
static char *sentence_of_both(char *subject, char *usual, char *other, uint8_t other_fill)
{
    char *sentence = formatted("%s %s when unset bytes hold 0x%02x, but %s when they hold 0x%02x", subject,
                               usual, USUAL_FILL, other, other_fill);
    free(subject);
    free(usual);
    free(other);
    return sentence;
}

static char *compare_output(uint64_t key, struct output_position where, const struct trial *usual,
                            const struct trial *other, uint8_t other_fill)
{
    const struct text *one = same_channel(&usual->behaviour, where.channel);
    const struct text *two = same_channel(&other->behaviour, where.channel);
    size_t at = where.at;
    while (aspect_of(key) != OF_WORD && at < smaller(one->length, two->length) &&
           one->bytes[at] == two->bytes[at])
        at++;
    char *name = name_channel(where.channel);
    struct position position = position_of(one, at);
    char *sentence = is_binary(one) || is_binary(two)
                         ? sentence_of_both(formatted("%s, from byte %zu on, is", name, at),
                                            quote_bytes(one, at), quote_bytes(two, at), other_fill)
                         : sentence_of_both(formatted("line %zu of %s is", position.line, name),
                                            quote_text(one, position), quote_text(two, position), other_fill);
    free(name);
    return sentence;
}

char *effect_describe(uint64_t key, const struct trial *usual, const struct trial *other, uint8_t other_fill)
{
    enum aspect aspect = aspect_of(key);
    if (aspect <= OF_FAULT)
        return sentence_of_both(formatted("the program"), ending_of(usual), ending_of(other), other_fill);
    if (aspect >= OF_OWN_ALLOCATIONS && usual->behaviour.allocations != other->behaviour.allocations)
        return sentence_of_both(formatted("the number of allocations is"),
                                formatted("%lu", usual->behaviour.allocations),
                                formatted("%lu", other->behaviour.allocations), other_fill);
    struct output_position where = behaviour_locate(&usual->behaviour, key);
    if (!where.channel)
        where = behaviour_locate(&other->behaviour, key);
    if (where.channel && aspect != OF_OUTPUT_LENGTH)
        return compare_output(key, where, usual, other, other_fill);
    return formatted("%s differ when unset bytes hold 0x%02x and not 0x%02x",
                     aspect >= OF_OWN_ALLOCATIONS ? "the sizes or places of allocations"
                                                  : "the bytes that the program writes",
                     other_fill, USUAL_FILL);
}
