#include "track/requests/leak_requests.h"

#include "base/containers/table.h"
#include "base/options/options.h"
#include "base/system/lock.h"
#include "report/delivery.h"
#include "report/gaps.h"
#include "report/known_faults.h"
#include "report/listener_client.h"
#include "report/log.h"
#include "report/names.h"
#include "track/counts/counters.h"
#include "track/leaks/leaks.h"

enum { SUPPRESSED = LEAK_CLASSES, TOTALS };
enum shown { SHOWS_ALL, SHOWS_ADDED, SHOWS_CHANGED, SHOWS_NEW };

/* What a check found for one stack and class. */
struct earlier {
    uint64_t hash;
    uint64_t check;
    struct amount amount;
};

/* Under LOCK_COMMAND. */
static struct amount totals[TOTALS];
static struct item_set history;
static uint64_t checks, errors;

struct mode {
    bool is_full;
    enum shown shown;
};

static struct amount replace_earlier(const struct group *group, enum leak_class leak)
{
    uint64_t hash = hash_step(leak, group->oldest.seen.status.allocating_stack);
    struct earlier *earlier = item_set_find_or_add(&history, hash, sizeof *earlier);
    if (!earlier)
        return (struct amount){0};
    struct amount before = earlier->check + 1 == checks ? earlier->amount : (struct amount){0};
    *earlier = (struct earlier){hash, checks, {group->bytes, group->packets}};
    return before;
}

static bool is_shown(const struct group *group, struct amount before, enum shown shown)
{
    if (shown == SHOWS_NEW)
        return !before.packets;
    if (shown == SHOWS_CHANGED)
        return group->bytes != before.bytes || group->packets != before.packets;
    return shown == SHOWS_ALL || group->bytes > before.bytes || group->packets > before.packets;
}

static void take_group(const struct group *group, enum leak_class leak, void *context)
{
    const struct mode *mode = context;
    bool is_suppressed = leak_is_suppressed(group, leak, true);
    amount_add(&totals[is_suppressed ? SUPPRESSED : leak], group);
    if (!is_shown(group, replace_earlier(group, leak), mode->shown) || !mode->is_full || is_suppressed ||
        (leak == LEAK_REACHABLE && options.leaks != LEAKS_ALL))
        return;
    fetch_add(&errors, leak == LEAK_DIRECT || leak == LEAK_POSSIBLE);
    finding_report(&(struct finding){.kind = FOUND_LEAK,
                                     .exact = true,
                                     .allocations = counters_totals().mallocs,
                                     .damage.packet = group->oldest,
                                     .leak = leak,
                                     .bytes = group->bytes,
                                     .packets = group->packets},
                   NULL);
}

static void tell_totals(const struct mode *mode)
{
    struct text line = {0};
    text_format(&line, "{\"kind\":\"leak-check\",\"full\":%s,\"totals\":", mode->is_full ? "true" : "false");
    for (size_t i = 0; i < TOTALS; i++)
        text_format(&line, "%c{\"bytes\":%lu,\"packets\":%lu}", i ? ',' : '[', totals[i].bytes,
                    totals[i].packets);
    text_add(&line, "]}\n");
    if (!listener_take_line(&line)) {
        text_clear(&line);
        text_add(&line, "the program's own leak check");
        for (size_t i = 0; i < TOTALS; i++) {
            text_format(&line, "%s %s: ", i ? ";" : " found",
                        i == SUPPRESSED ? "suppressed" : leak_class_name(i));
            name_amount(totals[i].bytes, totals[i].packets, &line);
        }
        log_lines(&line);
    }
    text_release(&line);
}

void leak_requests_check(const struct client_request *request, const struct call *call, struct range roots)
{
    struct mode mode = {!request->arguments[0], smaller(request->arguments[1], SHOWS_NEW)};
    lock_take(LOCK_COMMAND);
    checks++;
    for (size_t i = 0; i < TOTALS; i++)
        totals[i] = (struct amount){0};
    const char *problem = leaks_visit_as_memcheck(call, roots, take_group, &mode);
    tell_totals(&mode);
    lock_release(LOCK_COMMAND);
    if (problem)
        gap_report("leak-scan", "the leaks that the program asked for, as %s", problem);
}

void leak_requests_count(const struct client_request *request)
{
    static const int argument_of[TOTALS] = {
        [LEAK_DIRECT] = 0, [LEAK_INDIRECT] = 0, [LEAK_POSSIBLE] = 1, [LEAK_REACHABLE] = 2, [SUPPRESSED] = 3};
    unsigned long counts[4] = {0};
    lock_take(LOCK_COMMAND);
    for (size_t i = 0; i < TOTALS; i++)
        counts[argument_of[i]] += request->code == REQUEST_COUNT_LEAKS ? totals[i].bytes : totals[i].packets;
    lock_release(LOCK_COMMAND);
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        *(unsigned long *)request->arguments[i] = counts[i];
}

uint64_t leak_requests_errors(void)
{
    return load_relaxed(&errors);
}
