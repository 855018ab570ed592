#include "cli/growth/followed.h"

#include "cli/common/xalloc.h"
#include "cli/report/growth/history.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define FADING 0.9

struct rows {
    struct row *items;
    size_t count;
};

struct stack_id stack_id_of(uint64_t hash)
{
    struct stack_id id;
    snprintf(id.text, sizeof id.text, "%012" PRIx64, hash);
    return id;
}

/* Rows and followed stacks both begin with their hash. */
static int by_hash(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static int largest_first(const void *left, const void *right)
{
    long long a = ((const struct row *)left)->live.bytes;
    long long b = ((const struct row *)right)->live.bytes;
    return a != b ? (a < b) - (a > b) : by_hash(left, right);
}

static int lightest_first(const void *left, const void *right)
{
    double a = ((const struct followed_stack *)left)->weight;
    double b = ((const struct followed_stack *)right)->weight;
    return (a > b) - (a < b);
}

/* One row for each stack of the whole family. */
static struct rows summed_rows(const struct family *family)
{
    size_t total = 0;
    for (size_t i = 0; i < family->count; i++)
        total += family->members[i].census.row_count;
    struct row *all = needed(calloc(total + 1, sizeof *all));
    for (size_t i = 0, next = 0; i < family->count; i++)
        for (size_t row = 0; row < family->members[i].census.row_count; row++)
            all[next++] = family->members[i].census.rows[row];
    qsort(all, total, sizeof *all, by_hash);
    size_t count = 0;
    for (size_t i = 0; i < total; i++) {
        if (count && all[count - 1].hash == all[i].hash) {
            amount_add(&all[count - 1].live, all[i].live);
            amount_add(&all[count - 1].lost, all[i].lost);
        } else {
            all[count++] = all[i];
        }
    }
    return (struct rows){all, count};
}

/* Leaves only the rows that are not followed. */
static void take_known(struct followed *followed, struct rows *rows)
{
    for (size_t i = 0; i < followed->count; i++)
        followed->stacks[i].now = followed->stacks[i].lost = (struct amount){0};
    size_t unknown = 0;
    for (size_t i = 0; i < rows->count; i++) {
        const struct row *row = &rows->items[i];
        struct followed_stack *stack =
            bsearch(row, followed->stacks, followed->count, sizeof *stack, by_hash);
        if (stack) {
            stack->now = row->live;
            stack->lost = row->lost;
        } else {
            rows->items[unknown++] = *row;
        }
    }
    rows->count = unknown;
    for (struct followed_stack *stack = followed->stacks; stack < followed->stacks + followed->count;
         stack++) {
        double faded = stack->weight * FADING;
        stack->weight = faded > (double)stack->now.bytes ? faded : (double)stack->now.bytes;
    }
}

/* Of the largest rows, as many as there is room for, and those that are twice the size of one they can
 * replace. */
static size_t count_admitted(struct followed *followed, const struct rows *rows)
{
    size_t room = MOST_FOLLOWED_STACKS - followed->count;
    if (rows->count <= room)
        return rows->count;
    qsort(followed->stacks, followed->count, sizeof *followed->stacks, lightest_first);
    size_t count = room;
    while (count < rows->count && count < MOST_FOLLOWED_STACKS &&
           (double)rows->items[count].live.bytes > 2 * followed->stacks[count - room].weight)
        count++;
    return count;
}

static json_t *frames_of_rows(const struct family *family, const struct rows *rows)
{
    json_t *stacks = json_object();
    for (const struct member *member = family->members; member < family->members + family->count; member++) {
        bool answers = true;
        for (size_t next = 0; answers && next < rows->count;) {
            const struct row *asked[MOST_STACKS_ASKED];
            size_t count = 0;
            for (; next < rows->count && count < MOST_STACKS_ASKED; next++)
                if (rows->items[next].pid == member->facts.pid)
                    asked[count++] = &rows->items[next];
            if (!count)
                break;
            struct connection connection = {.pid = member->facts.pid, .gives_up = family->gives_up};
            answers = census_stacks(&connection, asked, count, stacks);
            connection_close(&connection);
        }
    }
    return stacks;
}

json_t *followed_update(struct followed *followed, const struct family *family)
{
    if (!followed->stacks)
        followed->stacks = needed(calloc(MOST_FOLLOWED_STACKS, sizeof *followed->stacks));
    struct rows rows = summed_rows(family);
    take_known(followed, &rows);
    qsort(rows.items, rows.count, sizeof *rows.items, largest_first);
    rows.count = count_admitted(followed, &rows);
    json_t *frames = frames_of_rows(family, &rows);
    json_t *added = json_array();
    for (size_t i = 0, replaced = 0; i < rows.count; i++) {
        const struct row *row = &rows.items[i];
        json_t *stack = json_object_get(frames, stack_id_of(row->hash).text);
        if (!stack) /* its process has gone; the next round may have another */
            continue;
        json_t *entry = needed(json_pack("{s:s, s:O}", "id", stack_id_of(row->hash).text, "stack", stack));
        bool is_full = followed->count == MOST_FOLLOWED_STACKS;
        struct followed_stack *slot = &followed->stacks[is_full ? replaced++ : followed->count++];
        if (is_full)
            json_object_set_new(entry, "replaces", json_string(stack_id_of(slot->hash).text));
        *slot = (struct followed_stack){row->hash, row->live, .lost = row->lost,
                                        .weight = (double)row->live.bytes};
        json_array_append_new(added, entry);
    }
    qsort(followed->stacks, followed->count, sizeof *followed->stacks, by_hash);
    json_decref(frames);
    free(rows.items);
    return added;
}
