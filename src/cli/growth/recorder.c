#include "cli/growth/recorder.h"

#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static long long milliseconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}

long long clock_ms(void)
{
    return milliseconds_on(CLOCK_BOOTTIME);
}

/* A line is one write, so that several commands can share a file. A full disk must not cost the result. */
static void save(struct recorder *recorder, const json_t *entry)
{
    char *line = needed(json_dumps(entry, JSON_COMPACT));
    size_t length = strlen(line);
    line[length++] = '\n';
    for (size_t done = 0; done < length && !recorder->has_lost_samples;) {
        ssize_t written = write(recorder->file, line + done, length - done);
        done += written;
        if ((recorder->has_lost_samples = written < 0))
            say("cannot write %s: %s; no more samples are saved", recorder->path, strerror(errno));
    }
    free(line);
}

/* Takes over the fields. */
static void emit(struct recorder *recorder, const char *kind, json_t *fields)
{
    json_t *entry =
        needed(json_pack("{s:i, s:i, s:s}", "schema", 1, "pid", recorder->family.head.pid, "kind", kind));
    json_object_update(entry, needed(fields));
    if (recorder->path)
        save(recorder, entry);
    history_take(recorder->history, entry);
    json_decref(entry);
    json_decref(fields);
}

static void set_pair(json_t *pairs, uint64_t hash, struct amount amount)
{
    json_object_set_new(pairs, stack_id_of(hash).text, json_pack("[I, I]", amount.bytes, amount.packets));
}

static json_t *take_changes(struct followed *followed)
{
    json_t *changes = json_object();
    for (struct followed_stack *stack = followed->stacks; stack < followed->stacks + followed->count;
         stack++) {
        if (stack->now.bytes != stack->told.bytes || stack->now.packets != stack->told.packets)
            set_pair(changes, stack->hash, stack->now);
        stack->told = stack->now;
    }
    return changes;
}

static void emit_sample(struct recorder *recorder, long long time_ms)
{
    const struct family *family = &recorder->family;
    json_t *added = followed_update(&recorder->followed, family);
    for (size_t i = 0; i < json_array_size(added); i++)
        emit(recorder, "growth-stack", json_incref(json_array_get(added, i)));
    json_decref(added);

    struct amount heap = {0};
    long long processes = 0;
    long long resident = 0;
    long long footprint = 0;
    for (const struct member *member = family->members; member < family->members + family->count; member++) {
        if (!member->census.heading)
            continue;
        for (size_t i = 0; i < member->census.row_count; i++)
            amount_add(&heap, member->census.rows[i].live);
        processes++;
        resident += member->facts.resident_bytes;
        footprint += number_at(member->census.heading, "footprint");
    }
    emit(recorder, "growth-sample",
         json_pack("{s:I, s:I, s:b, s:I, s:I, s:I, s:I, s:I, s:o}", "time_ms", time_ms, "processes",
                   processes, "processes_changed", family->has_changed, "bytes", heap.bytes, "packets",
                   heap.packets, "footprint_bytes", footprint, "resident_bytes", resident, "frees",
                   family->frees, "changed", take_changes(&recorder->followed)));
}

static void emit_scan(struct recorder *recorder, long long time_ms)
{
    const struct followed *followed = &recorder->followed;
    const char *problem = recorder->family.problem;
    json_t *lost = json_object();
    for (size_t i = 0; i < followed->count && !problem; i++)
        if (followed->stacks[i].lost.packets)
            set_pair(lost, followed->stacks[i].hash, followed->stacks[i].lost);
    emit(recorder, "growth-scan",
         json_pack("{s:I, s:o*, s:o}", "time_ms", time_ms, "problem",
                   problem ? repaired_string(problem) : NULL, "lost", lost));
}

void recorder_start(struct recorder *recorder, long long every_ms)
{
    const struct member *first = recorder->family.members;
    while (!first->census.heading)
        first++;
    recorder->history = history_create(recorder->family.head.pid);
    recorder->start_ms = milliseconds_on(CLOCK_REALTIME);
    recorder->clock_at_start = clock_ms();
    emit(recorder, "growth-start",
         json_pack("{s:s, s:I, s:I}", "program", string_at(first->census.heading, "program"), "time_ms",
                   recorder->start_ms, "every_ms", every_ms));
    emit_sample(recorder, recorder->start_ms);
}

void recorder_sample(struct recorder *recorder, bool with_scan)
{
    long long time_ms = recorder->start_ms + clock_ms() - recorder->clock_at_start;
    family_ask(&recorder->family, with_scan);
    if (recorder->family.answers)
        emit_sample(recorder, time_ms);
    if (with_scan && (recorder->family.answers || recorder->family.problem))
        emit_scan(recorder, time_ms);
}

void recorder_end(struct recorder *recorder, const char *reason)
{
    emit(recorder, "growth-end", json_pack("{s:s}", "reason", reason));
}
