#include "stack/depot.h"

#include "base/containers/table.h"
#include "base/options/options.h"
#include "base/protocols/unset_fill.h"
#include "base/system/lock.h"

#include <string.h>

enum { PAGE_IDS = 512, MOST_IDS = MOST_STACKS + MOST_STACKS / 8 };
_Static_assert(MOST_IDS < 1 << STACK_ID_BITS, "ids fit in a record");

static struct stack empty_stack = {.fill = NEW_FILL, .reach = NOT_CONFIRMABLE};
static struct item_set stacks;
static struct stack **pages[MOST_IDS / PAGE_IDS] SPARSE;
static uint32_t last_id;
static bool overflowed;

struct wanted {
    const struct stack_draft *draft;
    struct label label;
};

static bool matches(const void *item, const void *key)
{
    const struct stack *stack = item;
    const struct wanted *wanted = key;
    const struct stack_draft *draft = wanted->draft;
    if (stack->frame_count != draft->frame_count || stack->has_label != !!wanted->label.file)
        return false;
    const uint16_t *modules = stack_modules(stack);
    for (unsigned i = 0; i < draft->frame_count; i++)
        if (stack->pcs[i] != draft->pcs[i] || modules[i] != draft->modules[i])
            return false;
    const struct label *label = stack_label(stack);
    return !label || (label->line == wanted->label.line && strcmp(label->file, wanted->label.file) == 0);
}

/* A short stack repeats its last frame up to the usual depth. */
static size_t padded_index(const struct stack_draft *draft, size_t i)
{
    return draft->frame_count ? smaller(i, draft->frame_count - 1) : 0;
}

static struct stack *create(const struct stack_draft *draft, struct label label)
{
    size_t count = draft->frame_count;
    size_t size = sizeof(struct stack) + count * sizeof(uintptr_t) + (label.file ? sizeof label : 0) +
                  draft->fp_check_count * sizeof(struct fp_check) +
                  (count > USUAL_DEPTH ? 2 : 1) * count * sizeof(uint16_t);
    struct stack *stack = metadata_allocate(round_up(size, CACHE_LINE));
    if (!stack || (label.file && !(label.file = metadata_copy_string(label.file, strlen(label.file)))))
        return NULL;
    *stack = (struct stack){.reach = draft->reach,
                            .frame_count = count,
                            .fp_check_count = draft->fp_check_count,
                            .first_outside = draft->first_outside,
                            .is_cut = draft->is_cut,
                            .is_usual = count > 1 && count <= USUAL_DEPTH && !draft->fp_check_count,
                            .has_label = label.file != NULL};
    for (size_t i = 0; i < USUAL_DEPTH; i++)
        stack->usual_slots[i] = draft->slots[padded_index(draft, i)];
    struct label *own_label = (struct label *)(stack->pcs + count);
    if (label.file)
        *own_label = label;
    struct fp_check *checks = (struct fp_check *)(own_label + stack->has_label);
    for (size_t i = 0; i < draft->fp_check_count; i++)
        checks[i] = draft->fp_checks[i];
    uint16_t *modules = (uint16_t *)(checks + draft->fp_check_count);
    uint16_t *slots = count > USUAL_DEPTH ? modules + count : stack->usual_slots;
    for (size_t i = 0; i < count; i++) {
        stack->pcs[i] = draft->pcs[i];
        modules[i] = draft->modules[i];
        slots[i] = draft->slots[i];
    }
    return stack;
}

static const struct stack *add(const struct wanted *wanted, uint64_t key)
{
    const struct stack_draft *draft = wanted->draft;
    uint32_t id = last_id + 1;
    if (id >= (draft->frame_count > 1 ? MOST_STACKS : MOST_IDS))
        return NULL;
    struct stack ***page = &pages[id / PAGE_IDS];
    if (!*page && !(*page = metadata_allocate(PAGE_IDS * sizeof(void *))))
        return NULL;
    struct stack *stack = create(draft, wanted->label);
    if (!stack)
        return NULL;
    stack->key = key;
    stack->id = id;
    stack->fill = options.check_uninitialised ? unset_pattern(key_of_packets(id)) : NEW_FILL;
    (*page)[id % PAGE_IDS] = stack;
    if (!item_set_add(&stacks, stack))
        return NULL;
    store_release(&last_id, id);
    return stack;
}

static uint64_t key_of(const struct wanted *wanted)
{
    const struct stack_draft *draft = wanted->draft;
    size_t count = draft->frame_count;
    uintptr_t usual[USUAL_DEPTH];
    for (size_t i = 0; i < USUAL_DEPTH; i++)
        usual[i] = draft->pcs[padded_index(draft, i)];
    uint64_t key = count > 1 ? checksum_of_usual(usual) : checksum_step(0, usual[0]);
    for (size_t i = USUAL_DEPTH; i < count; i++)
        key = checksum_step(key, draft->pcs[i]);
    if (wanted->label.file)
        key = hash_step(key, wanted->label.line);
    return key;
}

static const struct stack *find_or_add(const struct wanted *wanted)
{
    uint64_t key = key_of(wanted);
    const struct stack *stack = item_set_find(&stacks, key, matches, wanted);
    if (stack)
        return stack;
    lock_take(LOCK_STACKS);
    stack = item_set_find(&stacks, key, matches, wanted);
    if (!stack && !(stack = add(wanted, key)))
        store_relaxed(&overflowed, true);
    lock_release(LOCK_STACKS);
    return stack;
}

const struct stack *depot_intern(struct stack_draft *draft)
{
    struct wanted wanted = {.draft = draft};
    const struct stack *stack = find_or_add(&wanted);
    if (unlikely(!stack)) {
        unsigned site = draft->first_outside < draft->frame_count ? draft->first_outside : 0;
        draft->pcs[0] = draft->pcs[site];
        draft->modules[0] = draft->modules[site];
        draft->frame_count = 1;
        draft->is_cut = true;
        draft->first_outside = draft->fp_check_count = 0;
        draft->reach = NOT_CONFIRMABLE;
        stack = find_or_add(&wanted);
    }
    return stack ? stack : &empty_stack;
}

const struct stack *depot_with_label(const struct stack *stack, const char *file, int line)
{
    if (!file)
        return stack;
    struct stack_draft draft;
    draft.frame_count = stack->frame_count;
    draft.first_outside = stack->first_outside;
    draft.is_cut = stack->is_cut;
    draft.fp_check_count = 0;
    draft.reach = NOT_CONFIRMABLE;
    draft.pcs[0] = draft.slots[0] = 0; /* for the empty stack */
    for (unsigned i = 0; i < stack->frame_count; i++) {
        draft.pcs[i] = stack->pcs[i];
        draft.slots[i] = 0;
        draft.modules[i] = stack_modules(stack)[i];
    }
    const struct stack *labelled = find_or_add(&(struct wanted){.draft = &draft, .label = {file, line}});
    return labelled ? labelled : stack;
}

struct stack *depot_stack(uint32_t id)
{
    return id ? pages[id / PAGE_IDS][id % PAGE_IDS] : &empty_stack;
}

uint32_t depot_last_id(void)
{
    return load_acquire(&last_id);
}

bool depot_has_overflowed(void)
{
    return load_relaxed(&overflowed);
}

uint64_t stack_hash(const struct stack *stack)
{
    /* The runtime's frames are left out, as they include our own and so vary with the options. So are those
     * past DEPTH, which are only kept while there is room. */
    uint64_t hash = 0;
    unsigned end = smaller(stack->frame_count, stack->first_outside + options.depth);
    for (unsigned i = stack->first_outside < stack->frame_count ? stack->first_outside : 0; i < end; i++) {
        const struct module *module = stack_module_of(stack, i);
        if (module)
            hash = hash_step(hash_step(hash, module->name_hash), stack->pcs[i] - module->bias);
    }
    return larger(hash >> 16, 1);
}
