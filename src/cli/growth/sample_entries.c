#include "cli/growth/sample_entries.h"

#include "cli/common/allocate.h"
#include "cli/common/messages.h"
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

/* A line is one write, so that several watches can share a file. A full disk must not cost the result. */
static void save(struct sampler *sampler, const json_t *entry)
{
    char *line = needed(json_dumps(entry, JSON_COMPACT));
    size_t length = strlen(line);
    line[length++] = '\n';
    for (size_t done = 0; done < length && !sampler->has_lost_samples;) {
        ssize_t written = write(sampler->file, line + done, length - done);
        done += written;
        if ((sampler->has_lost_samples = written < 0))
            say("cannot write %s: %s; no more samples are saved", sampler->path, strerror(errno));
    }
    free(line);
}

/* Takes over the fields. */
static void emit(struct sampler *sampler, const char *kind, json_t *fields)
{
    json_t *entry =
        needed(json_pack("{s:i, s:i, s:s}", "schema", 1, "pid", sampler->family.head.pid, "kind", kind));
    json_object_update(entry, needed(fields));
    if (sampler->path)
        save(sampler, entry);
    history_take(sampler->history, entry);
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

static void emit_sample(struct sampler *sampler, long long time_ms)
{
    const struct family *family = &sampler->family;
    json_t *added = followed_update(&sampler->followed, family);
    for (size_t i = 0; i < json_array_size(added); i++)
        emit(sampler, "growth-stack", json_incref(json_array_get(added, i)));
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
    emit(sampler, "growth-sample",
         json_pack("{s:I, s:I, s:b, s:I, s:I, s:I, s:I, s:I, s:o}", "time_ms", time_ms, "processes",
                   processes, "processes_changed", family->has_changed, "bytes", heap.bytes, "packets",
                   heap.packets, "footprint_bytes", footprint, "resident_bytes", resident, "frees",
                   family->frees, "changed", take_changes(&sampler->followed)));
}

static void emit_scan(struct sampler *sampler, long long time_ms)
{
    const struct followed *followed = &sampler->followed;
    const char *problem = sampler->family.problem;
    json_t *lost = json_object();
    for (size_t i = 0; i < followed->count && !problem; i++)
        if (followed->stacks[i].lost.packets)
            set_pair(lost, followed->stacks[i].hash, followed->stacks[i].lost);
    emit(sampler, "growth-scan",
         json_pack("{s:I, s:o*, s:o}", "time_ms", time_ms, "problem",
                   problem ? repaired_string(problem) : NULL, "lost", lost));
}

void sampler_start(struct sampler *sampler, long long every_ms)
{
    const struct member *first = sampler->family.members;
    while (!first->census.heading)
        first++;
    sampler->history = history_create(sampler->family.head.pid);
    sampler->start_ms = milliseconds_on(CLOCK_REALTIME);
    sampler->clock_at_start = clock_ms();
    emit(sampler, "growth-start",
         json_pack("{s:s, s:I, s:I}", "program", string_at(first->census.heading, "program"), "time_ms",
                   sampler->start_ms, "every_ms", every_ms));
    emit_sample(sampler, sampler->start_ms);
}

void sampler_sample(struct sampler *sampler, bool with_scan)
{
    long long time_ms = sampler->start_ms + clock_ms() - sampler->clock_at_start;
    family_ask(&sampler->family, with_scan);
    if (sampler->family.answers)
        emit_sample(sampler, time_ms);
    if (with_scan && (sampler->family.answers || sampler->family.problem))
        emit_scan(sampler, time_ms);
}

void sampler_end(struct sampler *sampler, const char *reason)
{
    emit(sampler, "growth-end", json_pack("{s:s}", "reason", reason));
}
