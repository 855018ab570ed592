#include "track/sampling/ranking.h"

#include "base/containers/table.h"
#include "base/system/lock.h"
#include "report/summary.h"
#include "stack/module.h"

enum {
    PLACE_FRAMES = 2,
    VERY_FIRST_OF_PLACE = 2,
    FIRST_OF_PLACE = 8,
    FIRST_OF_STACK = 2,
    TURNS_SAVED_UP = 8,
    ROUNDS_PUT_OFF = 32,
    LOW_SIDE_EVERY = 6
};

static struct item_set places;
static struct place place_without_memory = {.taken = FIRST_OF_PLACE};
static uint32_t present_round = RANK_KNOWN + TURNS_SAVED_UP;
static struct coverage coverage;

static struct place name_place(const struct stack *stack, bool is_users)
{
    struct place place = {0};
    for (unsigned i = stack->first_outside, used = 0; i < stack->frame_count && used < PLACE_FRAMES; i++) {
        const struct module *module = module_by_id(stack_modules(stack)[i]);
        if (is_users && !(module && module->is_users))
            continue;
        place = (struct place){.key = hash_step(place.key, stack->pcs[i]), .is_users = is_users};
        used++;
    }
    return place;
}

static struct place *find_place(const struct stack *stack)
{
    struct place named = name_place(stack, true);
    if (!named.is_users)
        named = name_place(stack, false);
    lock_take(LOCK_STACKS);
    struct place *place = item_set_find(&places, named.key, NULL, NULL);
    if (!place && (place = metadata_allocate(sizeof *place))) {
        *place = named;
        coverage.places += item_set_add(&places, place);
    }
    struct stack_sampling *marks = stack_sampling(stack);
    if (!marks->place) {
        coverage.stacks++;
        store_release(&marks->place, place ? place : &place_without_memory);
    }
    lock_release(LOCK_STACKS);
    return marks->place;
}

uint32_t ranking_of(const struct stack *stack)
{
    struct stack_sampling *marks = stack_sampling(stack);
    const struct place *place = load_acquire(&marks->place);
    place = place ? place : find_place(stack);
    uint64_t taken = load_relaxed(&place->taken);
    uint32_t rank = larger(load_relaxed(&marks->rank), RANK_KNOWN);
    if (load_relaxed(&stack->is_excused))
        rank = RANK_NEVER;
    else if (taken < FIRST_OF_PLACE)
        rank = (place->is_users ? RANK_NEW_USER_PLACE : RANK_NEW_PLACE) + (taken >= VERY_FIRST_OF_PLACE);
    else if (load_relaxed(&marks->taken) < FIRST_OF_STACK)
        rank = RANK_NEW_STACK;
    store_relaxed(&marks->rank, rank);
    return rank;
}

bool ranking_note_taken(const struct stack *stack)
{
    struct stack_sampling *marks = stack_sampling(stack);
    uint8_t before = load_relaxed(&marks->taken);
    store_relaxed(&marks->taken, smaller(before + 1, FIRST_OF_STACK));
    uint32_t rank = load_relaxed(&marks->rank);
    if (rank >= RANK_KNOWN)
        store_relaxed(&marks->rank, larger(rank, ranking_round() - TURNS_SAVED_UP) + 1);
    uint64_t of_place = fetch_add(&marks->place->taken, 1) + 1;
    fetch_add(&coverage.places_sampled, of_place == 1);
    fetch_add(&coverage.stacks_sampled, !before);
    fetch_add(&coverage.packets_sampled, 1);
    /* By a hash, since a fixed period could fall in step with the program's own. */
    return of_place == LOW_SIDE_EVERY ||
           (of_place > FIRST_OF_PLACE && (hash_step(0, of_place) >> 32) % LOW_SIDE_EVERY == 0);
}

void ranking_put_off(const struct stack *stack)
{
    store_relaxed(&stack_sampling(stack)->rank, ranking_round() + ROUNDS_PUT_OFF);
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
        store_relaxed(&stack_sampling(depot_stack(id))->rank, RANK_UNSEEN);
}

struct coverage ranking_coverage(void)
{
    return coverage;
}
