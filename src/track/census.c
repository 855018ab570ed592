#include "track/census.h"

#include "base/lock.h"
#include "base/sort.h"
#include "stack/depot.h"

/* Running threads may add stacks during the count. */
enum { SPARE_STACKS = 65536 };

void census_add(struct census *census, const struct packet *packet)
{
    if (!census->stack_count) {
        census->stack_count = depot_last_id() + SPARE_STACKS;
        census->group_of_stack = mapping_create(census->stack_count * sizeof(uint32_t));
    }
    size_t stack = packet->seen.status.allocating_stack;
    uint32_t *index =
        census->group_of_stack && stack < census->stack_count ? &census->group_of_stack[stack] : NULL;
    if (index && !*index &&
        text_push(&census->groups, &(struct group){.oldest = *packet}, sizeof(struct group)))
        *index = census_count(census);
    if (!index || !*index) {
        census->incomplete = true;
        return;
    }
    struct group *group = (struct group *)census->groups.bytes + *index - 1;
    group->bytes += packet->size;
    group->packets++;
    if (packet->seen.identity.number < group->oldest.seen.identity.number)
        group->oldest = *packet;
}

static bool is_larger(const void *first, const void *second)
{
    const struct group *a = first;
    const struct group *b = second;
    return a->bytes != b->bytes ? a->bytes > b->bytes
                                : a->oldest.seen.identity.number < b->oldest.seen.identity.number;
}

void census_sort(struct census *census)
{
    sort_items(census->groups.bytes, census_count(census), sizeof(struct group), is_larger);
}

void census_release(struct census *census)
{
    text_release(&census->groups);
    mapping_destroy(census->group_of_stack, census->stack_count * sizeof(uint32_t));
    *census = (struct census){0};
}

struct recent {
    struct census census;
    uint64_t after;
};

static void add_if_recent(const struct packet *packet, void *context)
{
    struct recent *recent = context;
    if (packet->seen.identity.number > recent->after)
        census_add(&recent->census, packet);
}

struct census census_of_live_packets(uint64_t after)
{
    struct recent recent = {.after = after};
    lock_take(LOCK_HEAP);
    packets_visit_live(add_if_recent, &recent);
    lock_release(LOCK_HEAP);
    census_sort(&recent.census);
    return recent.census;
}
