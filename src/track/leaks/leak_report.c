#include "track/leaks/leak_report.h"

#include "base/options/options.h"
#include "report/delivery.h"
#include "report/known_faults.h"
#include "report/log.h"
#include "report/names.h"
#include "track/counts/counters.h"
#include "track/counts/tags.h"
#include "track/leaks/blame.h"

/* Of many leaks with no line of the user's, the text shows the largest few. */
enum { FOLD_FROM = 12, SHOWN_OF_FOLDED = 5 };

struct report {
    struct found_leaks *found;
    struct text *answer;
    bool has_headings; /* a listener shows whole stacks, and can work while further ones get their names */
    struct blame blame;
    struct amount totals[LEAK_CLASSES], folded;
    size_t folded_count;
};

const char *found_leaks_release(struct found_leaks *found)
{
    const char *problem = found->problem;
    for (int leak = 0; leak < LEAK_CLASSES; leak++) {
        if (!problem && found->of_class[leak].cut)
            problem = "memory ran out";
        stack_groups_release(&found->of_class[leak]);
    }
    return problem;
}

static bool has_users_line(struct report *report, const struct group *group)
{
    const struct stack *stack = allocating_stack_of(&group->oldest);
    struct frame site = frames_user_site(stack);
    return site.is_user && site.symbol.line && !blame_for(&report->blame, stack).is_hosts;
}

/* Sorts the groups and drops the suppressed ones. Returns how many lost ones with no line are left. */
static size_t prepare_groups(struct report *report)
{
    struct stack_groups *of_class = report->found->of_class;
    for (int leak = 0; leak < LEAK_REACHABLE && report->has_headings; leak++)
        for (size_t i = 0; i < of_class[leak].count; i++)
            blame_note_leak(&report->blame, allocating_stack_of(&of_class[leak].items[i].oldest));
    size_t without_line = 0;
    for (int leak = 0; leak < LEAK_CLASSES; leak++) {
        struct stack_groups *groups = &of_class[leak];
        stack_groups_sort(groups);
        size_t kept = 0;
        for (size_t i = 0; i < groups->count; i++) {
            if (leak_is_suppressed(&groups->items[i], leak, report->found->is_certain))
                continue;
            without_line +=
                report->has_headings && leak != LEAK_REACHABLE && !has_users_line(report, &groups->items[i]);
            groups->items[kept++] = groups->items[i];
        }
        groups->count = kept;
    }
    return without_line;
}

static void report_group(struct report *report, const struct group *group, enum leak_class leak,
                         bool is_folded)
{
    struct leak_blame blame = {0};
    if (report->has_headings)
        blame = blame_for(&report->blame, allocating_stack_of(&group->oldest));
    finding_report(&(struct finding){.kind = FOUND_LEAK,
                                     .exact = true,
                                     .allocations = counters_totals().mallocs,
                                     .damage.packet = group->oldest,
                                     .tag = tag_of(&group->oldest),
                                     .leak = leak,
                                     .blame = blame,
                                     .bytes = group->bytes,
                                     .packets = group->packets,
                                     .is_folded = is_folded},
                   report->answer);
    amount_add(&report->totals[leak], group);
    if (is_folded) {
        amount_add(&report->folded, group);
        report->folded_count++;
    }
}

/* When leaks are folded, those with a line of the user's come first. */
static void report_groups(struct report *report)
{
    const struct stack_groups *of_class = report->found->of_class;
    bool folds = prepare_groups(report) >= FOLD_FROM && !options.gen_suppressions;
    for (int leak = 0; leak < LEAK_REACHABLE; leak++)
        for (size_t i = 0; i < of_class[leak].count; i++)
            if (!folds || has_users_line(report, &of_class[leak].items[i]))
                report_group(report, &of_class[leak].items[i], leak, false);
    size_t without_line = 0;
    for (int leak = 0; leak < LEAK_REACHABLE && folds; leak++)
        for (size_t i = 0; i < of_class[leak].count; i++)
            if (!has_users_line(report, &of_class[leak].items[i]))
                report_group(report, &of_class[leak].items[i], leak, ++without_line > SHOWN_OF_FOLDED);
    for (size_t i = 0; i < of_class[LEAK_REACHABLE].count; i++)
        report_group(report, &of_class[LEAK_REACHABLE].items[i], LEAK_REACHABLE, false);
}

static void add_totals(struct leak_total lost, const struct amount totals[LEAK_CLASSES], struct text *lines)
{
    text_add(lines, "leaked in all: ");
    name_amount(lost.bytes, lost.packets, lines);
    for (int leak = LEAK_INDIRECT; leak < LEAK_CLASSES; leak++) {
        if (!totals[leak].packets)
            continue;
        text_format(lines, leak == LEAK_INDIRECT ? ", of which %s: " : "; %s: ", leak_class_name(leak));
        name_amount(totals[leak].bytes, totals[leak].packets, lines);
    }
    text_add_char(lines, '\n');
}

/* Kept apart, so that its frame is not among those that the scan may have to search. */
NOINLINE struct leak_total leak_report_write(struct found_leaks *found, bool was_asked_for,
                                             struct text *answer)
{
    struct report report = {.found = found, .answer = answer, .has_headings = answer || !options.listener};
    report_groups(&report);
    blame_release(&report.blame);
    const char *problem = found_leaks_release(found);

    const struct amount *totals = report.totals;
    struct leak_total lost = {.bytes = totals[LEAK_DIRECT].bytes + totals[LEAK_INDIRECT].bytes,
                              .packets = totals[LEAK_DIRECT].packets + totals[LEAK_INDIRECT].packets};
    lost.any_reported = lost.packets || totals[LEAK_POSSIBLE].packets;
    /* A thread that did not stop leaves it open whether these are lost. */
    lost.is_complete = !problem && (found->is_certain || !totals[LEAK_POSSIBLE].packets);

    char space[256];
    struct text own_lines = TEXT_IN(space);
    struct text *lines = answer ? answer : &own_lines;
    if (report.folded_count) {
        text_format(
            lines, "and %zu more leaks with no line of your code, which --json lists: ", report.folded_count);
        name_amount(report.folded.bytes, report.folded.packets, lines);
        text_add_char(lines, '\n');
    }
    if (problem)
        text_format(lines, "the leak check is incomplete: %s\n", problem);
    else if (lost.any_reported || totals[LEAK_REACHABLE].packets || was_asked_for)
        add_totals(lost, totals, lines);
    if (!options.listener || !lost.is_complete)
        log_lines(&own_lines);
    text_release(&own_lines);
    return lost;
}
