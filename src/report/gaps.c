#include "report/gaps.h"

#include "base/options/options.h"
#include "base/protocols/verdict.h"
#include "report/json_report.h"
#include "report/listener_client.h"
#include "report/log.h"

#include <string.h>

enum { MOST_CAUSES = 16 };

static const char *causes[MOST_CAUSES];

void gap_count(const char *cause)
{
    for (size_t i = 0; i < MOST_CAUSES; i++) {
        const char *known = NULL;
        if (__atomic_compare_exchange_n(&causes[i], &known, cause, false, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED) ||
            strcmp(known, cause) == 0)
            return;
    }
}

void gap_report(const char *cause, const char *format, ...)
{
    gap_count(cause);
    char message_space[256];
    char line_space[512];
    struct text message = TEXT_IN(message_space);
    struct text line = TEXT_IN(line_space);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(&message, format, arguments);
    va_end(arguments);
    json_gap(cause, text_string(&message), &line);
    if (options.json)
        log_json_line(&line);
    /* The verdict of `find` says these itself. */
    if (!listener_take_line(&line) && !options.experiment) {
        text_clear(&line);
        text_add(&line, GAP_OPENING);
        text_add_escaped(&line, text_string(&message), KEEP_BLANKS);
        log_fault(&line);
    }
    text_release(&line);
    text_release(&message);
}

const char *gap_cause(size_t index)
{
    return index < MOST_CAUSES ? load_relaxed(&causes[index]) : NULL;
}

void gaps_after_fork(void)
{
    for (size_t i = 0; i < MOST_CAUSES; i++)
        causes[i] = NULL;
}
