#include "stack/collect.h"

#include "base/containers/table.h"
#include "base/options/options.h"

enum { MOST_RECURSIONS = 4, STACKS_BEFORE_QUOTA = 1 << 17, QUOTA = 64, QUOTA_COUNTERS = 1 << 20 };

static uint16_t note_slot(struct stack_draft *draft, uintptr_t sp, uintptr_t address)
{
    size_t slot = smaller((address - sp) / WORD, NOT_CONFIRMABLE);
    draft->reach = larger(draft->reach, slot);
    return slot;
}

/* How often the frames go back to a call that is further in, other than the one just before. */
static unsigned count_recursions(const struct stack_draft *draft, unsigned from)
{
    unsigned recursions = 0;
    for (unsigned i = from; i < draft->frame_count; i++) {
        unsigned earlier = i;
        while (earlier && draft->pcs[earlier - 1] != draft->pcs[i])
            earlier--;
        recursions += earlier && earlier != i;
    }
    return recursions;
}

/* Unoptimised templates use up DEPTH before the user's first frame, and no names are known here to tell them
 * by. So a stack goes on while its frames look unoptimised. Further out more of them may not, as a
 * constructor saves many registers. A recursion that branches ends it, as that would make a new stack for
 * each node of a tree. */
static bool goes_past_depth(const struct stack_draft *draft, unsigned unoptimised, unsigned *recursions)
{
    unsigned kept = draft->frame_count - draft->first_outside;
    unsigned least_quarters = kept > options.depth ? 2 : 3;
    if (likely(4 * unoptimised < least_quarters * kept) || options.depth < USUAL_DEPTH)
        return false;
    *recursions +=
        count_recursions(draft, kept == options.depth ? draft->first_outside : draft->frame_count - 1);
    return *recursions <= MOST_RECURSIONS;
}

/* Once stacks are many, those that begin with the same DEPTH frames share a quota of longer ones. Each call
 * keeps the user's frames, and none can fill the depot. NULL while there is no need. */
static uint8_t *quota_used_by(const struct stack_draft *draft)
{
    static uint8_t *used;
    if (likely(depot_last_id() < STACKS_BEFORE_QUOTA))
        return NULL;
    uint8_t *none = NULL;
    if (!load_acquire(&used))
        __atomic_compare_exchange_n(&used, &none, metadata_allocate_sparse(QUOTA_COUNTERS), false,
                                    __ATOMIC_RELEASE, __ATOMIC_RELAXED);
    uint64_t key = 0;
    for (unsigned i = 0; i < draft->frame_count && i < draft->first_outside + options.depth; i++)
        key = hash_step(key, draft->pcs[i]);
    uint8_t *table = load_acquire(&used);
    return table ? &table[(key >> 32) % QUOTA_COUNTERS] : NULL;
}

static bool has_quota_left(const struct stack_draft *draft)
{
    const uint8_t *used =
        draft->frame_count == draft->first_outside + options.depth ? quota_used_by(draft) : NULL;
    return !used || load_relaxed(used) < QUOTA;
}

static void collect_frames(struct unwinder *unwinder, unsigned depth, struct stack_draft *draft)
{
    uintptr_t sp = unwinder->at.sp;
    unsigned unoptimised = 0;
    unsigned recursions = 0;
    draft->frame_count = draft->fp_check_count = draft->first_outside = draft->reach = 0;
    draft->slots[0] = 0;
    for (;;) {
        unsigned index = draft->frame_count++;
        draft->pcs[index] = unwinder->at.pc;
        draft->modules[index] = unwinder->rule.module;
        if (draft->first_outside == index && unwinder->rule.is_runtime && index < MOST_RUNTIME_FRAMES)
            draft->first_outside++;
        unoptimised += unwinder->rule.looks_unoptimised;
        uintptr_t fp = unwinder->at.fp;
        uintptr_t fp_slot = unwinder->fp_slot;
        bool is_full = draft->frame_count == MOST_FRAMES ||
                       (draft->frame_count - draft->first_outside >= depth &&
                        !(goes_past_depth(draft, unoptimised, &recursions) && has_quota_left(draft)));
        draft->is_cut = is_full && unwinder->rule.return_save != SAVE_LOST;
        if (is_full || !unwind_step(unwinder))
            break;
        draft->slots[index + 1] = note_slot(draft, sp, unwinder->pc_slot);
        unwinder->irregular |= unwinder->used_fp && !fp_slot && draft->fp_check_count;
        if (unwinder->used_fp)
            draft->fp_checks[draft->fp_check_count++] = (struct fp_check){
                fp_slot ? note_slot(draft, sp, fp_slot) : NOT_CONFIRMABLE, note_slot(draft, sp, fp)};
    }
    if (unwinder->irregular)
        draft->reach = NOT_CONFIRMABLE;
}

const struct stack *collect_stack(struct unwinder *unwinder, unsigned depth, struct stack_draft *draft)
{
    collect_frames(unwinder, depth, draft);
    uint32_t newest = depot_last_id();
    const struct stack *stack = depot_intern(draft);
    bool is_longer = draft->frame_count > draft->first_outside + options.depth;
    uint8_t *used = is_longer && stack->id > newest ? quota_used_by(draft) : NULL;
    if (used)
        store_relaxed(used, smaller(load_relaxed(used) + 1, QUOTA));
    return stack;
}
