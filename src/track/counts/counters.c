#include "track/counts/counters.h"

#include "base/options/options.h"
#include "base/system/lock.h"

enum { MOST_MOMENTS = 512, STEPS_TO_PEAK = 128 };

static struct counters *all_counters;
static struct counters flushed;

/* Each moment is the highest point of `moment_width` allocations. */
static struct moment timeline[MOST_MOMENTS] SPARSE;
static size_t moment_count;
static uint64_t moment_width = 1;

static int64_t higher(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* A timeline of a small heap needs small steps. */
static int64_t byte_step(void)
{
    return options.json ? (int64_t)smaller(flushed.most_bytes / STEPS_TO_PEAK, COUNTERS_BYTE_STEP)
                        : COUNTERS_BYTE_STEP;
}

void counters_enlist(struct counters *counters)
{
    *counters = (struct counters){.byte_step = byte_step(), .next = all_counters};
    all_counters = counters;
}

static void append_moment(struct moment moment)
{
    struct moment *last = moment_count ? &timeline[moment_count - 1] : NULL;
    if (!last || last->allocations / moment_width != moment.allocations / moment_width)
        timeline[moment_count++] = moment;
    else if (moment.bytes > last->bytes)
        *last = moment;
}

static void note_moment(struct moment moment)
{
    while (moment_count == MOST_MOMENTS) {
        moment_width *= 2;
        moment_count = 0;
        for (size_t i = 0; i < MOST_MOMENTS; i++)
            append_moment(timeline[i]);
    }
    append_moment(moment);
}

void counters_flush(struct counters *counters)
{
    lock_take(LOCK_THREADS);
    int64_t peak = flushed.bytes + counters->most_bytes;
    flushed.most_bytes = higher(flushed.most_bytes, peak);
    flushed.most_packets = higher(flushed.most_packets, flushed.packets + counters->most_packets);
    flushed.bytes += counters->bytes;
    flushed.packets += counters->packets;
    flushed.mallocs += counters->mallocs;
    if (options.json)
        note_moment((struct moment){flushed.mallocs, higher(counters->most_bytes ? peak : flushed.bytes, 0)});
    *counters = (struct counters){.byte_step = byte_step(), .next = counters->next};
    lock_release(LOCK_THREADS);
}

static struct totals sum(void)
{
    struct counters all = flushed;
    for (const struct counters *counters = all_counters; counters; counters = counters->next) {
        all.mallocs += load_relaxed(&counters->mallocs);
        all.packets += load_relaxed(&counters->packets);
        all.bytes += load_relaxed(&counters->bytes);
        all.most_packets = higher(all.most_packets, flushed.packets + load_relaxed(&counters->most_packets));
        all.most_bytes = higher(all.most_bytes, flushed.bytes + load_relaxed(&counters->most_bytes));
    }
    /* A maximum that was shown once never goes down. */
    flushed.most_packets = higher(all.most_packets, all.packets);
    flushed.most_bytes = higher(all.most_bytes, all.bytes);
    uint64_t packets = smaller(higher(all.packets, 0), all.mallocs);
    return (struct totals){.mallocs = all.mallocs,
                           .frees = all.mallocs - packets,
                           .packets = packets,
                           .bytes = higher(all.bytes, 0),
                           .most_packets = flushed.most_packets,
                           .most_bytes = flushed.most_bytes};
}

struct totals counters_totals(void)
{
    lock_take(LOCK_THREADS);
    struct totals totals = sum();
    lock_release(LOCK_THREADS);
    return totals;
}

uint64_t counters_peak_so_far(void)
{
    return load_relaxed(&flushed.most_bytes);
}

void counters_timeline(struct moments *moments)
{
    lock_take(LOCK_THREADS);
    struct totals totals = sum();
    uint64_t peak = totals.bytes;
    for (size_t i = 0; i < moment_count; i++) {
        array_push(moments, timeline[i]);
        peak = larger(peak, timeline[i].bytes);
    }
    lock_release(LOCK_THREADS);
    if (peak < totals.most_bytes)
        array_push(moments, (struct moment){totals.mallocs, totals.most_bytes});
    array_push(moments, (struct moment){totals.mallocs, totals.bytes});
}
