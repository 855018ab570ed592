/* Which of a finding's stacks an entry is held against. */
#include "base/suppress/access_match.h"
#include "base/suppress/frame_names.h"
#include "base/suppress/leak_index.h"
#include "base/suppress/stack_match.h"

typedef bool stack_test(const struct stack_view *stack, const struct suppression *entry);

/* The call that pushes a freed packet out of quarantine has nothing to do with it, unlike the one that freed
 * it. */
static bool any_noticing_stack(const struct finding_view *finding, const struct suppression *entry,
                               stack_test *test)
{
    return test(&finding->allocated, entry) ||
           test(finding->freed.count && !finding->is_exact ? &finding->freed : &finding->found, entry);
}

static bool has_its_frame(const struct stack_view *stack, const struct suppression *entry)
{
    return stack_has_frame(stack, &entry->frames[0]);
}

static bool names_the_packet(const struct finding_view *finding, const struct suppression *entry)
{
    const struct frame_pattern *first = &entry->frames[0];
    return first->kind == PATTERN_FUNCTION && !slice_is(first->glob, "*") &&
           stack_matches_from_allocator(&finding->allocated, entry);
}

static bool covers(struct suppression *entry, const struct finding_view *finding, unsigned topics)
{
    bool is_by_packet = finding_view_is_known_by_packet(finding) || topics == TOPIC_UNINITIALISED;
    if (entry->is_one_line)
        return is_by_packet ? any_noticing_stack(finding, entry, has_its_frame)
                            : has_its_frame(&finding->found, entry);
    if (topics & TOPICS_OF_FREES)
        return stack_matches_from_allocator(&finding->found, entry);
    if (is_by_packet && !entry->system_call && names_the_packet(finding, entry))
        return true;
    if (!access_is_of_kind(finding, entry))
        return false;
    if (finding->is_exact || topics == TOPIC_UNINITIALISED)
        return stack_matches_from_access(&finding->found, entry);
    bool is_of_writer = any_noticing_stack(finding, entry, stack_is_of_writer);
    entry->knows_its_packets |= is_of_writer;
    return is_of_writer;
}

/* Valgrind blames the use of an unset value, which may come after the read that we blame. */
static bool covers_by_guess(const struct suppression *entry, const struct finding_view *finding,
                            unsigned topics)
{
    if (entry->is_one_line || entry->knows_its_packets || finding_view_is_use(finding) ||
        !access_is_of_kind(finding, entry))
        return false;
    if (topics == TOPIC_UNINITIALISED)
        return stack_is_of_writer(&finding->found, entry) || stack_calls_into_entry(&finding->found, entry) ||
               stack_is_near_writer(&finding->found, entry);
    return !finding->is_exact && any_noticing_stack(finding, entry, stack_is_near_writer);
}

struct written_packets {
    uint64_t key;
    struct suppression *entry;
};

static void remember_packets(struct suppressions *set, uint64_t key, struct suppression *entry)
{
    struct written_packets *item = item_set_find_or_add(&set->written_packets, key, sizeof *item);
    if (item)
        item->entry = entry;
}

struct suppression *suppressions_find(struct suppressions *set, const struct finding_view *finding)
{
    unsigned topics = finding_view_topics(finding);
    if (topics & TOPICS_OF_LEAKS)
        return leak_index_find(set, &finding->allocated, topics);
    bool is_store = finding_view_is_known_by_packet(finding) && finding->stack_hash;
    uint64_t key = hash_step(hash_step(0, finding->stack_hash), topics);
    const struct written_packets *known =
        is_store ? item_set_find(&set->written_packets, key, NULL, NULL) : NULL;
    for (struct suppression *entry = set->first; entry; entry = entry->next) {
        if (!(entry->topics & topics) || !covers(entry, finding, topics))
            continue;
        if (is_store && finding->is_exact && !known)
            remember_packets(set, key, entry);
        return entry;
    }
    /* A write that was caught in the act once accounts for like damage to that stack's other packets. */
    if (known && !finding->is_exact && access_is_of_kind(finding, known->entry))
        return known->entry;
    for (struct suppression *entry = set->first; entry; entry = entry->next)
        if (entry->topics & topics && covers_by_guess(entry, finding, topics))
            return entry;
    return NULL;
}
