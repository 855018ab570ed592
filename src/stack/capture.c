#include "stack/capture.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "stack/bounds.h"
#include "stack/collect.h"
#include "stack/confirm.h"
#include "stack/module.h"

enum { FIRST_CAPACITY = 512, MOST_CAPACITY = 1 << 17, MOST_GUESSES = 8 };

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

/* A crowded cache makes every lookup try wrong guesses first, so it starts afresh, larger while it can. */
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

static NOINLINE const struct stack *unwind_and_cache(const struct registers *caller, struct range own_stack,
                                                     tagged_item *cache_slot, uint64_t key)
{
    struct stack_draft draft;
    struct unwinder unwinder;
    unwind_start(&unwinder, caller, own_stack);
    const struct stack *stack = collect_stack(&unwinder, options.depth, &draft);
    uint64_t other_pc;
    /* Under another alloca the same frames lie elsewhere. Only the layout that came first can be guessed. */
    if (draft.reach != NOT_CONFIRMABLE && stack->reach == draft.reach &&
        confirm_by_frames(stack, caller, &other_pc)) {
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
        uint64_t other_pc = 0;
        if (likely(held && guess->reach < room && confirm_by_frames(guess, caller, &other_pc)))
            return guess;
        if (!held || guesses == MOST_GUESSES)
            return unwind_and_cache(caller, own_stack, slot, key);
        key = hash_step(key, other_pc);
    }
}

const struct stack *stack_capture_to_depth(const struct registers *from, const ucontext_t *interrupted,
                                           unsigned depth)
{
    struct stack_draft draft;
    struct unwinder unwinder;
    unwind_start(&unwinder, from, stack_bounds_of_this_thread());
    unwinder.interrupted = interrupted;
    return collect_stack(&unwinder, depth, &draft);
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
