#include "stack/rules.h"

#include "base/containers/table.h"
#include "base/system/arch.h"
#include "base/system/lock.h"
#include "stack/module.h"

enum { FIRST_CAPACITY = 256, MOST_CAPACITY = 1 << 16 };

union packed_rule {
    struct rule rule;
    uint64_t word;
};
_Static_assert(sizeof(struct rule) == sizeof(uint64_t), "a rule is one word");

/* Written without a lock. A slot torn by two writers fails the check, which is pc ^ rule. */
struct slot {
    uint64_t check, rule;
};

static table_handle cache;
static size_t misses;

/* For code with no unwind data. */
static enum base_rule base_by_instructions(uintptr_t return_address)
{
    uint64_t code;
    if (!ARCH_SIGNAL_RETURN_CODE || return_address % 4 || !address_is_readable(return_address) ||
        !address_is_readable(return_address + 4))
        return BASE_UNKNOWN;
    __builtin_memcpy(&code, (const void *)return_address, sizeof code);
    return code == ARCH_SIGNAL_RETURN_CODE ? BASE_SIGNAL : BASE_UNKNOWN;
}

/* Unoptimised code keeps its values in memory, so it saves fp and at most one more register, or none at
 * all. */
static bool looks_unoptimised(const struct frame_row *row)
{
    return row->saves_end - row->saves_begin <= (row->fp.rule == SAVE_AT_BASE ? 3 : 1) * WORD;
}

static struct rule compute_rule(uintptr_t pc)
{
    const struct module *module = module_at(pc);
    if (!module)
        return (struct rule){.base = base_by_instructions(pc + 1), .module = NO_MODULE};
    struct frame_row row = {.base = BASE_UNKNOWN};
    if (!eh_frame_find(module->range, module->eh_frame_header, pc, &row))
        row.base = base_by_instructions(pc + 1);
    bool from_fp_save = row.return_address.offset == (int64_t)row.fp.offset + WORD;
    bool from_bottom = row.fp.offset < -(int64_t)row.base_offset / 2;
    struct rule rule = {
        .base_words = row.base_offset / WORD,
        .base = row.base,
        .fp_save = row.fp.rule,
        .return_save = row.return_address.rule,
        .is_runtime = module->is_runtime,
        .looks_unoptimised = module->may_have_templates && looks_unoptimised(&row),
        .fp_is_from_bottom = from_bottom,
        .fp_words = row.fp.offset / WORD + (from_bottom ? row.base_offset / WORD : 0),
        .return_is_from_fp_save = from_fp_save,
        .return_words = from_fp_save ? 1 : row.return_address.offset / WORD,
        .module = module->id,
    };
    if (rule_fp_offset(rule) != row.fp.offset || rule_return_offset(rule) != row.return_address.offset ||
        rule.base_words * WORD != row.base_offset)
        rule.base = BASE_UNKNOWN;
    return rule;
}

static struct slot *slot_for(table_handle table, uintptr_t pc)
{
    return (struct slot *)table_slots(table) + table_index(table, hash_step(0, pc));
}

static void grow(void)
{
    lock_take(LOCK_STACKS);
    size_t capacity = table_capacity(cache);
    if (load_relaxed(&misses) > capacity / 2 && capacity < MOST_CAPACITY) {
        table_handle grown = table_create(larger(capacity * 4, FIRST_CAPACITY), sizeof(struct slot));
        if (grown)
            store_release(&cache, grown);
        store_relaxed(&misses, 0);
    }
    lock_release(LOCK_STACKS);
}

static NOINLINE struct rule add_rule(uintptr_t pc)
{
    union packed_rule packed = {compute_rule(pc)};
    /* Generated code is not cached, as a module may be loaded there later. */
    if (packed.rule.module == NO_MODULE)
        return packed.rule;
    size_t capacity = table_capacity(load_acquire(&cache));
    if (capacity < MOST_CAPACITY && fetch_add(&misses, 1) >= capacity / 2)
        grow();
    table_handle table = load_acquire(&cache);
    if (table) {
        struct slot *slot = slot_for(table, pc);
        store_relaxed(&slot->rule, packed.word);
        store_relaxed(&slot->check, pc ^ packed.word);
    }
    return packed.rule;
}

struct rule rule_for(uintptr_t pc)
{
    table_handle table = load_acquire(&cache);
    if (likely(table)) {
        const struct slot *slot = slot_for(table, pc);
        union packed_rule packed = {.word = load_relaxed(&slot->rule)};
        if (likely((load_relaxed(&slot->check) ^ packed.word) == pc))
            return packed.rule;
    }
    return add_rule(pc);
}

void rules_forget(void)
{
    table_handle table = load_acquire(&cache);
    struct slot *slots = table_slots(table);
    for (size_t i = 0; i < table_capacity(table); i++) {
        store_relaxed(&slots[i].check, 0);
        store_relaxed(&slots[i].rule, 0);
    }
}
