#include "track/counts/stack_groups.h"

#include "base/containers/sort.h"
#include "stack/depot.h"
#include "track/counts/live_walk.h"

/* Running threads may add stacks during the count. */
enum { SPARE_STACKS = 65536 };

void stack_groups_add(struct stack_groups *groups, const struct packet *packet)
{
    if (!groups->stack_count) {
        groups->stack_count = depot_last_id() + SPARE_STACKS;
        groups->group_of_stack = mapping_create(groups->stack_count * sizeof(uint32_t));
    }
    size_t stack = packet->seen.status.allocating_stack;
    uint32_t *index =
        groups->group_of_stack && stack < groups->stack_count ? &groups->group_of_stack[stack] : NULL;
    if (index && !*index && array_push(groups, (struct group){.oldest = *packet}))
        *index = groups->count;
    if (!index || !*index) {
        groups->cut = true;
        return;
    }
    struct group *group = &groups->items[*index - 1];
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

void stack_groups_sort(struct stack_groups *groups)
{
    sort_items(groups->items, groups->count, sizeof(struct group), is_larger);
}

void stack_groups_release(struct stack_groups *groups)
{
    mapping_destroy(groups->group_of_stack, groups->stack_count * sizeof(uint32_t));
    array_release(groups);
}

struct recent {
    struct stack_groups groups;
    uint64_t after;
};

static void add_if_recent(const struct packet *packet, void *context)
{
    struct recent *recent = context;
    if (packet->seen.identity.number > recent->after)
        stack_groups_add(&recent->groups, packet);
}

struct stack_groups stack_groups_of_live_packets(uint64_t after)
{
    struct recent recent = {.after = after};
    live_walk(add_if_recent, &recent);
    stack_groups_sort(&recent.groups);
    return recent.groups;
}
