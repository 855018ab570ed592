#include "base/compiler.h"
#include "cli/findings/finding_fields.h"
#include "cli/report/growth/growth_output.h"

#include <stdarg.h>

static __attribute__((format(printf, 1, 2))) struct words words_of(const char *format, ...)
{
    struct words words;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words.text, sizeof words.text, format, arguments);
    va_end(arguments);
    return words;
}

static struct words count_words(double count, const char *noun)
{
    bool is_one = count >= 0.95 && count < 1.05;
    bool is_small = count > 0 && count < 9.5;
    return words_of(is_one ? "%.0f %s" : is_small ? "%.2g %ss" : "%.0f %ss", count, noun);
}

struct words size_words(double bytes)
{
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB"};
    if (bytes < 1024)
        return count_words(bytes, "byte");
    size_t unit = 0;
    for (bytes /= 1024; bytes >= 1024 && unit + 1 < COUNT_OF(units); unit++)
        bytes /= 1024;
    return words_of("%.1f %s", bytes, units[unit]);
}

struct words duration_words(double seconds)
{
    if (seconds < 59.5)
        return words_of(seconds < 9.95 ? "%.1fs" : "%.0fs", seconds);
    long long whole = (long long)(seconds + 0.5);
    return whole < 3600    ? words_of("%lldm %llds", whole / 60, whole % 60)
           : whole < 86400 ? words_of("%lldh %lldm", whole / 3600, whole / 60 % 60)
                           : words_of("%lldd %lldh", whole / 86400, whole / 3600 % 24);
}

const char *trend_words(enum trend trend)
{
    static const char *const words[] = {
        [TREND_STEADY] = "grows steadily", [TREND_WHILE_BUSY] = "grows with load",
        [TREND_UNSURE] = "grew",           [TREND_LATE] = "grew lately",
        [TREND_SLOWING] = "slowing",       [TREND_LEVELLED] = "levelled off",
        [TREND_SWINGS] = "swings",         [TREND_NONE] = "does not grow"};
    return words[trend];
}

struct words change_words(const struct stack_trend *judged)
{
    if (stack_is_growing(judged))
        return words_of("%s and %s an hour", size_words(judged->bytes_an_hour).text,
                        count_words(judged->packets_an_hour, "packet").text);
    if (judged->trend == TREND_NONE)
        return size_words((double)judged->series->now.bytes);
    bool has_settled = judged->trend == TREND_SLOWING || judged->trend == TREND_LEVELLED;
    return words_of("%s %s", has_settled ? "after" : "by", size_words(judged->range).text);
}

const char *reachability_words(const struct history *history, const struct series *series)
{
    if (history->scan_time < 0 || (!series->scanned.packets && series->now.packets))
        return "not checked";
    if (!series->lost.packets)
        return series->scanned.packets ? "still reachable" : "all freed";
    /* The newest few are often still in a register or on a stack. */
    return (double)series->lost.packets >= 0.9 * (double)series->scanned.packets ? "lost" : "partly lost";
}

struct words headline_words(const struct history *history, const struct stack_trend *trends)
{
    if (history->point_count < LEAST_POINTS)
        return words_of("Too few samples to tell what grows steadily: that takes %d", LEAST_POINTS);
    size_t counts[TREND_WHILE_BUSY + 1] = {0};
    for (size_t i = 0; i < history->series_count && stack_is_growing(&trends[i]); i++)
        counts[trends[i].trend]++;
    size_t count = counts[TREND_STEADY] ? counts[TREND_STEADY] : counts[TREND_WHILE_BUSY];
    if (!count)
        return words_of(history_growth_outside(history) > 0 ? "Memory grows outside malloc"
                                                            : "No stack grows steadily");
    return words_of("%zu %s steadily%s", count, count == 1 ? "stack grows" : "stacks grow",
                    counts[TREND_STEADY] ? "" : " while there is load");
}

static json_t *scan_remark(const struct history *history)
{
    if (history->scan_time >= 0 && history->scan_time < history->latest[TIME])
        return json_sprintf("Lost packets were last looked for %s into the watch.",
                            duration_words(history->scan_time).text);
    if (history->scan_time >= 0)
        return NULL;
    const char *why = history->scan_problem                        ? history->scan_problem
                      : !history->ending                           ? "the watch has not ended"
                      : history_ended_by(history, "process-ended") ? "the process ended first"
                                                                   : "the scan was declined";
    return json_sprintf("Lost packets were not checked: %s.", why);
}

json_t *history_remarks(const struct history *history)
{
    json_t *remarks = json_array();
    double outside = history_growth_outside(history);
    if (outside > 0)
        json_array_append_new(remarks,
                              json_sprintf("Resident memory grows by %s an hour outside malloc: in mappings, "
                                           "another allocator, or pages that were allocated earlier and are "
                                           "only now touched.",
                                           size_words(outside).text));
    json_array_append_new(remarks, scan_remark(history));
    if (history->series_count == MOST_FOLLOWED_STACKS)
        json_array_append_new(
            remarks, json_sprintf("Only the %d largest stacks were followed.", MOST_FOLLOWED_STACKS));
    return remarks;
}
