#include "base/suppress/finding_view.h"

#include "base/compiler.h"

unsigned topics_named(struct slice name)
{
    /* In the order of the topics' bits. */
    static const char names[][20] = {"direct",          "indirect",     "possible",        "reachable",
                                     "high-guard",      "low-guard",    "out-of-bounds",   "use-after-free",
                                     "double-free",     "invalid-free", "mismatched-free", "uninitialised",
                                     "overlap",         "bad-size",     "bad-alignment",   "crash",
                                     "injected-failure"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (slice_is_folded(name, names[i]))
            return 1U << i;
    return slice_is_folded(name, "leak") ? TOPICS_OF_LEAKS : 0;
}

unsigned finding_view_topics(const struct finding_view *finding)
{
    unsigned topics = topics_named(slice_of(finding->leak[0] ? finding->leak : finding->kind));
    /* It would be direct or indirect, had every thread stopped. */
    if (topics == TOPIC_POSSIBLE_LEAK && !finding->is_held_inside)
        return topics | TOPIC_DIRECT_LEAK | TOPIC_INDIRECT_LEAK;
    /* One overflow has either name, by how it happened to be caught. */
    if (topics & TOPICS_OF_GUARDS)
        return topics | TOPIC_OUT_OF_BOUNDS;
    if (topics == TOPIC_OUT_OF_BOUNDS && finding->is_write)
        return topics | (finding->offset < 0 ? TOPIC_LOW_GUARD : TOPIC_HIGH_GUARD);
    return topics;
}

bool finding_view_is_use(const struct finding_view *finding)
{
    return finding->use && finding->use[0];
}

bool finding_view_is_known_by_packet(const struct finding_view *finding)
{
    return finding->is_write && finding_view_topics(finding) & TOPICS_OF_ACCESSES &&
           (!finding->is_exact || !finding->found.call[0]);
}
