#include "base/compiler.h"
#include "cli/common/messages.h"
#include "cli/findings/finding_fields.h"
#include "cli/report/growth/growth_output.h"

#include <stdlib.h>
#include <string.h>

enum { WIDEST_FUNCTION_COLUMN = 40, CALLERS_ON_A_LINE = 3 };

/* Takes over the string. */
static void print_name(FILE *out, const char *before, char *name)
{
    fputs(before, out);
    print_escaped(out, name);
    free(name);
}

static void write_frames(FILE *out, const json_t *stack)
{
    size_t column = 1;
    for (size_t i = 0; i < json_array_size(stack); i++) {
        size_t width = strlen(string_at(json_array_get(stack, i), "function"));
        column = width > column && width <= WIDEST_FUNCTION_COLUMN ? width : column;
    }
    for (size_t i = 0; i < json_array_size(stack); i++) {
        const json_t *frame = json_array_get(stack, i);
        const char *function = *string_at(frame, "function") ? string_at(frame, "function") : "?";
        fputs("    ", out);
        print_escaped(out, function);
        fprintf(out, "%*s", (int)(column > strlen(function) ? column - strlen(function) : 0), "");
        print_name(out, "  ", frame_line(frame));
        putc('\n', out);
    }
}

static void write_growing(FILE *out, const struct history *history, const struct stack_trend *judged)
{
    const struct series *series = judged->series;
    fprintf(out, "\n%s%s, %s", change_words(judged).text, judged->trend == TREND_WHILE_BUSY ? " of load" : "",
            reachability_words(history, series));
    frame_print(out, ", at ", stack_own_frame(series->stack));
    fprintf(out, "\n  now %s in %lld packet%s", size_words((double)series->now.bytes).text,
            series->now.packets, plural(series->now.packets));
    if (series->lost.packets)
        fprintf(out, ", %lld of them lost", series->lost.packets);
    putc('\n', out);
    write_frames(out, series->stack);
}

/* A few callers tell apart the stacks that go through one wrapper of malloc. */
static void write_set_apart(FILE *out, const struct history *history, const struct stack_trend *judged)
{
    const json_t *stack = judged->series->stack;
    fprintf(out, "  %s %s", trend_words(judged->trend), change_words(judged).text);
    if (judged->series->lost.packets)
        fprintf(out, ", %s", reachability_words(history, judged->series));
    frame_print(out, ", at ", stack_own_frame(stack));
    size_t site = 0;
    while (json_array_get(stack, site) != stack_own_frame(stack))
        site++;
    for (size_t i = site + 1; i < json_array_size(stack) && i <= site + CALLERS_ON_A_LINE; i++)
        print_name(out, " < ", frame_name(json_array_get(stack, i)));
    putc('\n', out);
}

static void write_overview(FILE *out, const struct history *history)
{
    fputs("watched ", out);
    print_escaped(out, history->program);
    if (history->latest[PROCESSES] > 1)
        fprintf(out, " (%.0f processes)", history->latest[PROCESSES]);
    fprintf(out, " for %s in %lld sample%s%s\n", duration_words(history->latest[TIME]).text,
            history->sample_count, plural(history->sample_count),
            history_ended_by(history, "process-ended") ? ", until it ended" : "");
    fprintf(out, "heap %s to %s, resident %s to %s\n", size_words(history->first[HEAP_BYTES]).text,
            size_words(history->latest[HEAP_BYTES]).text, size_words(history->first[RESIDENT]).text,
            size_words(history->latest[RESIDENT]).text);
    json_t *remarks = history_remarks(history);
    for (size_t i = 0; i < json_array_size(remarks); i++) {
        print_escaped(out, json_string_value(json_array_get(remarks, i)));
        putc('\n', out);
    }
    json_decref(remarks);
}

void growth_text_write(FILE *out, const struct history *history, size_t top)
{
    struct stack_trend *trends = history_rank(history);
    fprintf(out, "%s\n", headline_words(history, trends).text);
    write_overview(out, history);
    size_t count = 0;
    while (count < history->series_count && trends[count].trend != TREND_NONE)
        count++;
    size_t listed = smaller(count, top ? top : DEFAULT_TOP);
    for (size_t i = 0; i < listed; i++) {
        if (stack_is_growing(&trends[i])) {
            write_growing(out, history, &trends[i]);
            continue;
        }
        if (!i || stack_is_growing(&trends[i - 1]))
            fputs("\nSet apart:\n", out);
        write_set_apart(out, history, &trends[i]);
    }
    if (listed < count)
        fprintf(out, "\nand %zu more stack%s that changed; --top=%zu lists all\n", count - listed,
                plural((long long)(count - listed)), count);
    free(trends);
}
