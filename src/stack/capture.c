#include "stack/capture.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "stack/bounds.h"
#include "stack/confirm.h"
#include "stack/module.h"
#include "stack/unwind.h"

enum { FIRST_CAPACITY = 512, MOST_CAPACITY = 1 << 17, MOST_GUESSES = 8 };
enum { MOST_TURNS = 4, RATIONED_FROM = 1 << 17, RATION = 64, RATIONS = 1 << 20 };

table_handle stack_cache;
THREAD_LOCAL bool stack_has_closed_pages;
static size_t cache_stores;

/* The first cache is static, since a capture must work when there is no memory left. */
void stack_capture_start(void)
{
    static tagged_item first_slots[FIRST_CAPACITY] SPARSE;
    stack_cache = table_in(first_slots, FIRST_CAPACITY);
}

static void clear_cache(void)
{
    table_handle cache = load_acquire(&stack_cache);
    tagged_item *slots = table_slots(cache);
    for (size_t i = 0; i < table_capacity(cache); i++)
        store_relaxed(&slots[i], 0);
    store_relaxed(&cache_stores, 0);
}

/* A crowded cache makes every lookup try strangers first, so it starts afresh, larger while it can. */
static void make_room(void)
{
    lock_take(LOCK_STACKS);
    size_t capacity = table_capacity(stack_cache);
    if (load_relaxed(&cache_stores) > capacity / 2) {
        table_handle grown = capacity < MOST_CAPACITY ? table_create(capacity * 16, sizeof(void *)) : 0;
        if (grown)
            store_release(&stack_cache, grown);
        else
            clear_cache();
        store_relaxed(&cache_stores, 0);
    }
    lock_release(LOCK_STACKS);
}

static uint16_t note_slot(struct stack_draft *draft, uintptr_t sp, uintptr_t address)
{
    size_t slot = smaller((address - sp) / WORD, NOT_CONFIRMABLE);
    draft->reach = larger(draft->reach, slot);
    return slot;
}

/* How often the frames go back to a call that is further in, other than the one just before. */
static unsigned count_turns(const struct stack_draft *draft, unsigned from)
{
    unsigned turns = 0;
    for (unsigned i = from; i < draft->frame_count; i++) {
        unsigned earlier = i;
        while (earlier && draft->pcs[earlier - 1] != draft->pcs[i])
            earlier--;
        turns += earlier && earlier != i;
    }
    return turns;
}

/* Unoptimised templates use up DEPTH before the user's first frame, and no names are known here to tell them
 * by. So a stack goes on while its frames look unoptimised. Further out more of them may not, as a
 * constructor saves many registers. A recursion that branches ends it, as that would make a new stack for
 * each node of a tree. */
static bool goes_past_depth(const struct stack_draft *draft, unsigned unoptimised, unsigned *turns)
{
    unsigned kept = draft->frame_count - draft->first_outside;
    unsigned least_quarters = kept > options.depth ? 2 : 3;
    if (likely(4 * unoptimised < least_quarters * kept) || options.depth < USUAL_DEPTH)
        return false;
    *turns += count_turns(draft, kept == options.depth ? draft->first_outside : draft->frame_count - 1);
    return *turns <= MOST_TURNS;
}

/* Once stacks are many, those that begin with the same DEPTH frames share a ration of longer ones. Each call
 * keeps the user's frames, and none can fill the depot. NULL while there is no need. */
static uint8_t *ration_used_by(const struct stack_draft *draft)
{
    static uint8_t *used;
    if (likely(depot_last_id() < RATIONED_FROM))
        return NULL;
    uint8_t *none = NULL;
    if (!load_acquire(&used))
        __atomic_compare_exchange_n(&used, &none, metadata_allocate_sparse(RATIONS), false, __ATOMIC_RELEASE,
                                    __ATOMIC_RELAXED);
    uint64_t key = 0;
    for (unsigned i = 0; i < draft->frame_count && i < draft->first_outside + options.depth; i++)
        key = hash_step(key, draft->pcs[i]);
    uint8_t *table = load_acquire(&used);
    return table ? &table[(key >> 32) % RATIONS] : NULL;
}

static bool has_ration_left(const struct stack_draft *draft)
{
    const uint8_t *used =
        draft->frame_count == draft->first_outside + options.depth ? ration_used_by(draft) : NULL;
    return !used || load_relaxed(used) < RATION;
}

static const struct stack *intern(struct stack_draft *draft)
{
    uint32_t newest = depot_last_id();
    const struct stack *stack = depot_intern(draft);
    bool is_longer = draft->frame_count > draft->first_outside + options.depth;
    uint8_t *used = is_longer && stack->id > newest ? ration_used_by(draft) : NULL;
    if (used)
        store_relaxed(used, smaller(load_relaxed(used) + 1, RATION));
    return stack;
}

static void collect(struct stack_draft *draft, struct unwinder *unwinder, unsigned depth)
{
    uintptr_t sp = unwinder->at.sp;
    unsigned unoptimised = 0;
    unsigned turns = 0;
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
                        !(goes_past_depth(draft, unoptimised, &turns) && has_ration_left(draft)));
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

static NOINLINE const struct stack *stack_unwind(const struct registers *caller, struct range own_stack,
                                                 tagged_item *cache_slot, uint64_t key)
{
    struct stack_draft draft;
    struct unwinder unwinder;
    unwind_start(&unwinder, caller, own_stack);
    collect(&draft, &unwinder, options.depth);
    const struct stack *stack = intern(&draft);
    uint64_t clue;
    /* Under another alloca the same frames lie elsewhere. Only the layout that came first can be guessed. */
    if (draft.reach != NOT_CONFIRMABLE && stack->reach == draft.reach &&
        stack_is_current(stack, caller, &clue)) {
        store_release(cache_slot, tagged(stack, key));
        if (fetch_add(&cache_stores, 1) >= table_capacity(load_relaxed(&stack_cache)) / 2)
            make_room();
    }
    return stack;
}

/* The slot with this key's tag, or else a free one or one to replace. All lie in one cache line. */
static ALWAYS_INLINE tagged_item *cache_slot_for(table_handle cache, uint64_t key, tagged_item *held)
{
    tagged_item *slots = table_slots(cache);
    size_t first = table_index(cache, key);
    for (size_t way = 0; way < CACHE_LINE / sizeof *slots; way++) {
        *held = load_acquire(&slots[first ^ way]);
        if (likely(!*held || tag_fits(*held, key)))
            return &slots[first ^ way];
    }
    *held = 0;
    return &slots[first];
}

const struct stack *stack_capture(const struct registers *caller, struct range own_stack)
{
    /* Unless the stack is the thread's own and whole, only the page in use is known to be there. */
    bool is_whole = range_holds(own_stack, caller->sp) && !stack_has_closed_pages;
    uintptr_t top = likely(is_whole) ? own_stack.end : round_up(caller->sp, 4 * KIB);
    size_t room = (top - caller->sp) / sizeof(uintptr_t);
    table_handle cache = load_acquire(&stack_cache);
    uint64_t key = hash_step(room, caller->pc);
    for (int guesses = 1;; guesses++) {
        tagged_item held;
        tagged_item *slot = cache_slot_for(cache, key, &held);
        const struct stack *guess = untagged(held);
        uint64_t clue = 0;
        if (likely(held && guess->reach < room && stack_is_current(guess, caller, &clue)))
            return guess;
        if (!held || guesses == MOST_GUESSES)
            return stack_unwind(caller, own_stack, slot, key);
        key = hash_step(key, clue);
    }
}

const struct stack *stack_capture_to_depth(const struct registers *from, const ucontext_t *interrupted,
                                           unsigned depth)
{
    struct stack_draft draft;
    struct unwinder unwinder;
    unwind_start(&unwinder, from, stack_bounds_of_this_thread());
    unwinder.interrupted = interrupted;
    collect(&draft, &unwinder, depth);
    return depot_intern(&draft);
}

const struct stack *stack_capture_here(const struct registers *caller)
{
    return stack_capture_to_depth(caller, NULL, options.depth);
}

bool stack_note_loader_free(const void *block)
{
    if (!module_note_loader_free(block))
        return false;
    rules_forget();
    clear_cache();
    return true;
}
