/* Which of a finding's stacks an entry is held against. */
#include "base/suppress/access_match.h"
#include "base/suppress/frame_names.h"
#include "base/suppress/leak_index.h"
#include "base/suppress/stack_match.h"

#include <string.h>

unsigned topics_named(const char *word, size_t length)
{
    /* In the order of the topics' bits. */
    static const char names[][20] = {"direct",          "indirect",     "possible",        "reachable",
                                     "high-guard",      "low-guard",    "out-of-bounds",   "use-after-free",
                                     "double-free",     "invalid-free", "mismatched-free", "uninitialised",
                                     "overlap",         "bad-size",     "bad-alignment",   "crash",
                                     "injected-failure"};
    struct slice name = {word, length};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (slice_is_folded(name, names[i]))
            return 1U << i;
    return slice_is_folded(name, "leak") ? TOPICS_OF_LEAKS : 0;
}

unsigned suspect_topics(const struct suspect *suspect)
{
    const char *name = suspect->leak[0] ? suspect->leak : suspect->kind;
    unsigned topics = topics_named(name, strlen(name));
    /* It would be direct or indirect, had every thread stopped. */
    if (topics == TOPIC_POSSIBLE_LEAK && !suspect->is_held_inside)
        return topics | TOPIC_DIRECT_LEAK | TOPIC_INDIRECT_LEAK;
    /* One overflow has either name, by how it happened to be caught. */
    if (topics & TOPICS_OF_GUARDS)
        return topics | TOPIC_OUT_OF_BOUNDS;
    if (topics == TOPIC_OUT_OF_BOUNDS && suspect->is_write)
        return topics | (suspect->is_before_start ? TOPIC_LOW_GUARD : TOPIC_HIGH_GUARD);
    return topics;
}

typedef bool stack_test(const struct suspect_stack *stack, const struct suppression *entry);

/* The call that pushes a freed packet out of quarantine has nothing to do with it, unlike the one that freed
 * it. */
static bool any_noticing_stack(const struct suspect *suspect, const struct suppression *entry,
                               stack_test *test)
{
    return test(&suspect->allocated, entry) ||
           test(suspect->freed.count && !suspect->is_exact ? &suspect->freed : &suspect->found, entry);
}

static bool has_its_frame(const struct suspect_stack *stack, const struct suppression *entry)
{
    return stack_has_frame(stack, &entry->frames[0]);
}

static bool names_the_packet(const struct suspect *suspect, const struct suppression *entry)
{
    const struct frame_pattern *first = &entry->frames[0];
    return first->kind == PATTERN_FUNCTION && !slice_is(first->glob, "*") &&
           stack_matches_from_allocator(&suspect->allocated, entry);
}

static bool covers(struct suppression *entry, const struct suspect *suspect, unsigned topics)
{
    bool is_by_packet = suspect_is_known_by_packet(suspect) || topics == TOPIC_UNINITIALISED;
    if (entry->is_one_line)
        return is_by_packet ? any_noticing_stack(suspect, entry, has_its_frame)
                            : has_its_frame(&suspect->found, entry);
    if (topics & TOPICS_OF_FREES)
        return stack_matches_from_allocator(&suspect->found, entry);
    if (is_by_packet && !entry->system_call && names_the_packet(suspect, entry))
        return true;
    if (!access_is_of_kind(suspect, entry))
        return false;
    if (suspect->is_exact || topics == TOPIC_UNINITIALISED)
        return stack_matches_from_access(&suspect->found, entry);
    bool is_of_writer = any_noticing_stack(suspect, entry, stack_is_of_writer);
    entry->knows_its_packets |= is_of_writer;
    return is_of_writer;
}

/* Valgrind blames the use of an unset value, which may come after the read that we blame. */
static bool covers_by_guess(const struct suppression *entry, const struct suspect *suspect, unsigned topics)
{
    if (entry->is_one_line || entry->knows_its_packets || suspect_is_use(suspect) ||
        !access_is_of_kind(suspect, entry))
        return false;
    if (topics == TOPIC_UNINITIALISED)
        return stack_is_of_writer(&suspect->found, entry) || stack_calls_into_entry(&suspect->found, entry) ||
               stack_is_near_writer(&suspect->found, entry);
    return !suspect->is_exact && any_noticing_stack(suspect, entry, stack_is_near_writer);
}

struct written_packets {
    uint64_t key;
    struct suppression *entry;
};

static void remember_packets(struct suppressions *set, uint64_t key, struct suppression *entry)
{
    struct written_packets *item = metadata_allocate(sizeof *item);
    if (item) {
        *item = (struct written_packets){key, entry};
        item_set_add(&set->written_packets, item);
    }
}

struct suppression *suppressions_find(struct suppressions *set, const struct suspect *suspect)
{
    unsigned topics = suspect_topics(suspect);
    if (topics & TOPICS_OF_LEAKS)
        return leak_index_find(set, &suspect->allocated, topics);
    bool is_store = suspect_is_known_by_packet(suspect) && suspect->stack_hash;
    uint64_t key = hash_step(hash_step(0, suspect->stack_hash), topics);
    const struct written_packets *known =
        is_store ? item_set_find(&set->written_packets, key, NULL, NULL) : NULL;
    for (struct suppression *entry = set->first; entry; entry = entry->next) {
        if (!(entry->topics & topics) || !covers(entry, suspect, topics))
            continue;
        if (is_store && suspect->is_exact && !known)
            remember_packets(set, key, entry);
        return entry;
    }
    /* A write that was caught in the act once accounts for like damage to that stack's other packets. */
    if (known && !suspect->is_exact && access_is_of_kind(suspect, known->entry))
        return known->entry;
    for (struct suppression *entry = set->first; entry; entry = entry->next)
        if (entry->topics & topics && covers_by_guess(entry, suspect, topics))
            return entry;
    return NULL;
}
