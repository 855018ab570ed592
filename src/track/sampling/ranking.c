#include "track/sampling/ranking.h"

#include "base/containers/table.h"
#include "base/system/lock.h"

enum { PREFIX_FRAMES = 2, TURNS_SAVED_UP = 8, ROUNDS_PUT_OFF = 32, LOW_SIDE_EVERY = 6 };

/* A prefix or a stack counts as new for its first samples. The very first of a prefix rank one better. */
enum { VERY_FIRST_OF_PREFIX = 2, FIRST_OF_PREFIX = 8, FIRST_OF_STACK = 2 };

static struct item_set prefixes;
static struct stack_prefix prefix_without_memory = {.taken = FIRST_OF_PREFIX};
static uint32_t present_round = RANK_KNOWN + TURNS_SAVED_UP;
static struct coverage coverage;

static struct stack_prefix prefix_of(const struct stack *stack, bool is_users)
{
    struct stack_prefix prefix = {0};
    for (unsigned i = stack->first_outside, used = 0; i < stack->frame_count && used < PREFIX_FRAMES; i++) {
        const struct module *module = stack_module_of(stack, i);
        if (is_users && !(module && module->is_users))
            continue;
        prefix = (struct stack_prefix){.key = hash_step(prefix.key, stack->pcs[i]), .is_users = is_users};
        used++;
    }
    return prefix;
}

static struct stack_prefix *find_prefix(struct stack *stack)
{
    struct stack_prefix wanted = prefix_of(stack, true);
    if (!wanted.is_users)
        wanted = prefix_of(stack, false);
    lock_take(LOCK_STACKS);
    struct stack_prefix *prefix = item_set_find(&prefixes, wanted.key, NULL, NULL);
    if (!prefix && (prefix = metadata_allocate(sizeof *prefix))) {
        *prefix = wanted;
        coverage.prefixes += item_set_add(&prefixes, prefix);
    }
    if (!stack->sampling.prefix) {
        coverage.stacks++;
        store_release(&stack->sampling.prefix, prefix ? prefix : &prefix_without_memory);
    }
    lock_release(LOCK_STACKS);
    return stack->sampling.prefix;
}

uint32_t ranking_of(struct stack *stack)
{
    const struct stack_prefix *prefix = load_acquire(&stack->sampling.prefix);
    prefix = prefix ? prefix : find_prefix(stack);
    uint64_t taken = load_relaxed(&prefix->taken);
    uint32_t rank = larger(load_relaxed(&stack->rank), RANK_KNOWN);
    if (load_relaxed(&stack->is_excused))
        rank = RANK_NEVER;
    else if (taken < FIRST_OF_PREFIX)
        rank = (prefix->is_users ? RANK_NEW_USER_PREFIX : RANK_NEW_PREFIX) + (taken >= VERY_FIRST_OF_PREFIX);
    else if (load_relaxed(&stack->sampling.taken) < FIRST_OF_STACK)
        rank = RANK_NEW_STACK;
    store_relaxed(&stack->rank, rank);
    return rank;
}

bool ranking_note_taken(struct stack *stack)
{
    uint8_t before = load_relaxed(&stack->sampling.taken);
    store_relaxed(&stack->sampling.taken, smaller(before + 1, FIRST_OF_STACK));
    uint32_t rank = load_relaxed(&stack->rank);
    if (rank >= RANK_KNOWN)
        store_relaxed(&stack->rank, larger(rank, ranking_round() - TURNS_SAVED_UP) + 1);
    uint64_t of_prefix = fetch_add(&stack->sampling.prefix->taken, 1) + 1;
    fetch_add(&coverage.prefixes_sampled, of_prefix == 1);
    fetch_add(&coverage.stacks_sampled, !before);
    fetch_add(&coverage.packets_sampled, 1);
    /* By a hash, since a fixed period could fall in step with the program's own. */
    return of_prefix == LOW_SIDE_EVERY ||
           (of_prefix > FIRST_OF_PREFIX && (hash_step(0, of_prefix) >> 32) % LOW_SIDE_EVERY == 0);
}

void ranking_put_off(struct stack *stack)
{
    store_relaxed(&stack->rank, ranking_round() + ROUNDS_PUT_OFF);
}

uint32_t ranking_round(void)
{
    return load_relaxed(&present_round);
}

void ranking_begin_round(void)
{
    if (fetch_add(&present_round, 1) < RANK_NEVER / 2)
        return;
    /* After weeks of rounds, the count starts again. */
    store_relaxed(&present_round, RANK_KNOWN + TURNS_SAVED_UP);
    for (uint32_t id = 0; id <= depot_last_id(); id++)
        store_relaxed(&depot_stack(id)->rank, RANK_UNSEEN);
}

struct coverage ranking_coverage(void)
{
    return coverage;
}
