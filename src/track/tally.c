#include "track/tally.h"

#include "base/lock.h"
#include "base/options.h"

enum { MOST_MOMENTS = 512, STEPS_TO_PEAK = 128 };

static struct tally *tallies;
static struct tally flushed;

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
    return options.json ? (int64_t)smaller(flushed.most_bytes / STEPS_TO_PEAK, TALLY_BYTE_STEP)
                        : TALLY_BYTE_STEP;
}

void tally_enlist(struct tally *tally)
{
    *tally = (struct tally){.byte_step = byte_step(), .next = tallies};
    tallies = tally;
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

void tally_flush(struct tally *tally)
{
    lock_take(LOCK_THREADS);
    int64_t peak = flushed.bytes + tally->most_bytes;
    flushed.most_bytes = higher(flushed.most_bytes, peak);
    flushed.most_packets = higher(flushed.most_packets, flushed.packets + tally->most_packets);
    flushed.bytes += tally->bytes;
    flushed.packets += tally->packets;
    flushed.mallocs += tally->mallocs;
    if (options.json)
        note_moment((struct moment){flushed.mallocs, higher(tally->most_bytes ? peak : flushed.bytes, 0)});
    *tally = (struct tally){.byte_step = byte_step(), .next = tally->next};
    lock_release(LOCK_THREADS);
}

static struct totals sum(void)
{
    struct tally all = flushed;
    for (const struct tally *tally = tallies; tally; tally = tally->next) {
        all.mallocs += load_relaxed(&tally->mallocs);
        all.packets += load_relaxed(&tally->packets);
        all.bytes += load_relaxed(&tally->bytes);
        all.most_packets = higher(all.most_packets, flushed.packets + load_relaxed(&tally->most_packets));
        all.most_bytes = higher(all.most_bytes, flushed.bytes + load_relaxed(&tally->most_bytes));
    }
    /* A maximum that was shown once never goes down. */
    flushed.most_packets = higher(all.most_packets, all.packets);
    flushed.most_bytes = higher(all.most_bytes, all.bytes);
    uint64_t packets = smaller(higher(all.packets, 0), all.mallocs);
    return (struct totals){all.mallocs,          all.mallocs - packets, packets,
                           higher(all.bytes, 0), flushed.most_packets,  flushed.most_bytes};
}

struct totals tally_totals(void)
{
    lock_take(LOCK_THREADS);
    struct totals totals = sum();
    lock_release(LOCK_THREADS);
    return totals;
}

void tally_timeline(struct text *moments)
{
    lock_take(LOCK_THREADS);
    struct totals totals = sum();
    uint64_t peak = totals.bytes;
    for (size_t i = 0; i < moment_count; i++) {
        text_push(moments, &timeline[i], sizeof timeline[i]);
        peak = larger(peak, timeline[i].bytes);
    }
    lock_release(LOCK_THREADS);
    if (peak < totals.most_bytes)
        text_push(moments, &(struct moment){totals.mallocs, totals.most_bytes}, sizeof(struct moment));
    text_push(moments, &(struct moment){totals.mallocs, totals.bytes}, sizeof(struct moment));
}
