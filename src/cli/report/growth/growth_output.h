/* A history in words. The text and the page say the same. `top` is the most stacks to list; 0 for the
 * default. */
#pragma once

#include "cli/report/growth/stack_order.h"

#include <stdio.h>

void growth_text_write(FILE *out, const struct history *history, size_t top);
json_t *growth_page_data(const struct history *history, size_t top);

struct words {
    char text[200];
};

/* "1.5 MiB", "2h 30m" */
struct words size_words(double bytes);
struct words duration_words(double seconds);

const char *trend_words(enum trend trend);

/* "1.5 MiB and 4000 packets an hour", or for a stack that is set apart, "by 1.5 MiB". */
struct words change_words(const struct stack_trend *judged);

/* "lost", "partly lost", "still reachable" or "not checked". */
const char *reachability_words(const struct history *history, const struct series *series);

/* The first line, and the remarks on the whole history, as strings that the caller releases. */
struct words headline_words(const struct history *history, const struct stack_trend *trends);
json_t *history_remarks(const struct history *history);
