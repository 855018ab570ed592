#include "track/outcome.h"

#include "base/lock.h"
#include "base/options.h"
#include "report/json_report.h"
#include "report/log.h"
#include "track/census.h"
#include "track/tally.h"

static uint64_t faults, leaked_bytes, leaked_packets;
static bool summary_written;

void outcome_count_fault(void)
{
    fetch_add(&faults, 1);
}

void outcome_set_leaks(uint64_t bytes, uint64_t packets)
{
    leaked_bytes = bytes;
    leaked_packets = packets;
}

int outcome_exit_code(void)
{
    return load_relaxed(&faults) || leaked_packets ? (int)options.exit_code : 0;
}

void outcome_write_summary(void)
{
    if (!options.json || __atomic_exchange_n(&summary_written, true, __ATOMIC_RELAXED))
        return;
    struct census live = census_of_live_packets(0);
    struct text moments = {0};
    tally_timeline(&moments);
    struct summary summary = {.totals = tally_totals(),
                              .faults = load_relaxed(&faults),
                              .leaked_bytes = leaked_bytes,
                              .leaked_packets = leaked_packets,
                              .live = census_groups(&live),
                              .live_count = census_count(&live),
                              .timeline = (const struct moment *)moments.bytes,
                              .timeline_count = moments.length / sizeof(struct moment)};
    struct text line = {0};
    json_summary(&summary, &line);
    log_json_line(&line);
    text_release(&line);
    text_release(&moments);
    census_release(&live);
}

void outcome_after_fork(void)
{
    faults = leaked_bytes = leaked_packets = 0;
    summary_written = false;
}
