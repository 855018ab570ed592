#include "base/suppress/leak_index.h"

#include "base/containers/array.h"
#include "base/suppress/frame_names.h"
#include "base/suppress/stack_match.h"

#include <string.h>

struct pattern_count {
    uint64_t hash;
    size_t count;
};

/* The entries that a frame or a call makes worth trying, in the order of their files. */
struct candidates {
    uint64_t hash;
    size_t count;
    struct suppression *entries[];
};

static size_t count_pattern(struct item_set *counts, const struct frame_pattern *pattern, size_t added)
{
    uint64_t hash = hash_string(pattern->kind, pattern->glob.bytes);
    struct pattern_count *item = item_set_find_or_add(counts, hash, sizeof *item);
    return item ? item->count += added : 0;
}

static void choose_key(struct suppression *entry, struct item_set *counts)
{
    size_t least = SIZE_MAX;
    entry->key = NULL;
    for (unsigned i = 0, in_order = 0; i < entry->frame_count; i++) {
        const struct frame_pattern *pattern = &entry->frames[i];
        size_t count = count_pattern(counts, pattern, 0);
        if (pattern->kind != PATTERN_ANY_FRAMES && !pattern_is_inside_runtime(pattern) && count < least) {
            least = count;
            entry->key = pattern;
            entry->frames_before_key = in_order;
        }
        in_order += in_order == i && pattern->kind != PATTERN_ANY_FRAMES;
    }
}

static void build(struct suppressions *set)
{
    struct item_set counts = {0};
    unsigned position = 0;
    set->index = (struct leak_index){.last = set->last};
    for (struct suppression *entry = set->first; entry; entry = entry->next) {
        entry->position = position++;
        for (unsigned i = 0; i < entry->frame_count; i++) {
            count_pattern(&counts, &entry->frames[i], 1);
            set->index.has_lines |= entry->frames[i].line != 0;
        }
    }
    for (struct suppression *entry = set->first; entry; entry = entry->next) {
        choose_key(entry, &counts);
        set->index.most_before_key = larger(set->index.most_before_key, entry->frames_before_key);
    }
}

/* A frame, or with none the allocator's call. */
struct index_key {
    const struct frame_view *frame;
    const char *call;
    bool may_skip; /* patterns before one that it matches */
};

static bool is_candidate(const struct suppression *entry, struct index_key index_key)
{
    if (!(entry->topics & TOPICS_OF_LEAKS))
        return false;
    if (!index_key.frame)
        return !entry->key || pattern_means_call(entry->key, index_key.call);
    const struct frame_pattern *end = entry->frames + entry->frame_count;
    for (const struct frame_pattern *pattern = entry->key; pattern && pattern < end; pattern++) {
        if ((pattern == entry->key || pattern->kind == PATTERN_FUNCTION) &&
            pattern_means_frame(pattern, index_key.frame))
            return true;
        if (!index_key.may_skip)
            break;
    }
    return false;
}

static uint64_t hash_of(struct index_key index_key, bool with_line)
{
    const struct frame_view *frame = index_key.frame;
    if (!frame)
        return hash_string(1, index_key.call);
    uint64_t hash = hash_step(8 | index_key.may_skip << 2 | frame->is_inlined << 1 | frame->is_runtime,
                              with_line ? (uint64_t)frame->line << 32 : 0);
    const char *names[] = {frame->function, frame->linkage_name, frame->file, frame->module};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        hash = hash_step(hash_string(hash, names[i]), 0);
    return hash;
}

/* NULL when out of memory. */
static const struct candidates *candidates_of(struct suppressions *set, struct index_key index_key)
{
    uint64_t hash = hash_of(index_key, set->index.has_lines);
    struct candidates *known = item_set_find(&set->index.candidates, hash, NULL, NULL);
    if (known)
        return known;
    struct {
        ARRAY_OF(void *);
    } found = {0};
    for (struct suppression *entry = set->first; entry; entry = entry->next)
        if (is_candidate(entry, index_key))
            array_push(&found, entry);
    known = found.cut ? NULL : metadata_allocate(sizeof *known + found.count * sizeof(void *));
    if (known) {
        known->hash = hash;
        for (; known->count < found.count; known->count++)
            known->entries[known->count] = found.items[known->count];
        item_set_add(&set->index.candidates, known);
    }
    array_release(&found);
    return known;
}

struct search {
    const struct stack_view *stack;
    unsigned topics;
    uint64_t number;
    struct suppression *earliest;
};

static void try_entry(struct search *search, struct suppression *entry)
{
    if (!(entry->topics & search->topics) || entry->tried_in == search->number ||
        (search->earliest && search->earliest->position < entry->position))
        return;
    entry->tried_in = search->number;
    if (entry->is_one_line ? stack_has_frame(search->stack, entry->frames)
                           : stack_matches_from_allocator(search->stack, entry))
        search->earliest = entry;
}

static bool try_candidates(struct search *search, const struct candidates *candidates)
{
    for (size_t i = 0; candidates && i < candidates->count; i++)
        try_entry(search, candidates->entries[i]);
    return candidates;
}

struct suppression *leak_index_find(struct suppressions *set, const struct stack_view *stack, unsigned topics)
{
    static uint64_t searches;
    if (set->index.last != set->last)
        build(set);
    struct search search = {stack, topics, ++searches, NULL};
    bool is_whole = try_candidates(&search, candidates_of(set, (struct index_key){.call = stack->call}));
    size_t passed = 0;
    for (size_t i = 0; i < stack->count; i++) {
        const struct frame_view *frame = &stack->frames[i];
        struct index_key index_key = {frame,
                                      .may_skip = frame->is_runtime && !stack_starts_program_at(stack, i)};
        is_whole &= try_candidates(&search, candidates_of(set, index_key));
        passed += !frame->is_runtime && !frame->is_inlined;
    }
    /* A stack that was cut can match without getting as far as the key. */
    if (!is_whole || (stack->is_cut && passed < set->index.most_before_key))
        for (struct suppression *entry = set->first; entry; entry = entry->next)
            if (!is_whole || passed < entry->frames_before_key)
                try_entry(&search, entry);
    return search.earliest;
}
