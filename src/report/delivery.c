#include "report/delivery.h"

#include "base/containers/table.h"
#include "base/options/options.h"
#include "base/system/lock.h"
#include "report/json_report.h"
#include "report/known_faults.h"
#include "report/listener_client.h"
#include "report/log.h"
#include "report/text_report.h"

static struct item_set seen;

/* Static, so that a report needs neither stack nor new memory. */
static char report_space[16 * KIB] SPARSE;

void finding_report(const struct finding *finding, struct text *answer)
{
    if (listener_take_finding(finding) && !answer)
        return;
    lock_take(LOCK_REPORT);
    struct text text = TEXT_IN(report_space);
    if (!finding->is_folded)
        text_report(finding, !answer && log_wants_colour(), answer ? answer : &text);
    if (finding_is_fault(finding) || (finding->kind == FOUND_LEAK && finding->leak <= LEAK_INDIRECT))
        log_begin_report();
    if (finding_is_fault(finding))
        log_fault(&text);
    else
        log_lines(&text);
    if (options.gen_suppressions && !answer)
        known_faults_print_entry(finding);
    if (options.json) {
        text_clear(&text);
        json_report(finding, &text);
        log_json_line(&text);
    }
    text_release(&text);
    lock_release(LOCK_REPORT);
}

bool finding_is_new(const struct finding *finding)
{
    union status status = finding->damage.packet.seen.status;
    uint64_t key = hash_step(hash_step(finding->kind, status.allocating_stack), finding->found->id);
    key = hash_step(key, status.freeing_stack);
    lock_take(LOCK_REPORT);
    bool is_new = !item_set_find(&seen, key, NULL, NULL);
    item_set_find_or_add(&seen, key, sizeof key);
    lock_release(LOCK_REPORT);
    return is_new;
}
