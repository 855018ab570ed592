#include "cli/rewrite/liveness.h"

struct live {
    uint32_t registers;
    unsigned flags;
};

/* With -fipa-ra a caller trusts any register that its callee leaves alone, so none dies at a call or
 * return. */
static const struct live all_registers = {UINT32_MAX, 0}, everything = {UINT32_MAX, STATUS_FLAGS};

static struct live live_on_arrival(const struct image *image, const struct instruction *it)
{
    int64_t target = it->target;
    if (it->destination)
        return (struct live){it->destination->live, it->destination->live_flags};
    const struct function *other = image_function_at(image, target);
    if (!other || other->is_gap)
        return all_registers;
    /* What is only ever jumped to may be the cold part of this function. */
    return !other->takes_flags && other->start == target && image->marks[target] & MARK_CALLED ? all_registers
                                                                                               : everything;
}

/* A table of offsets ends in an addition, whose flags nobody wants. */
static bool follows_addition(const struct listing *listing, const struct instruction *jump)
{
    return jump > listing->items && jump[-1].mnemonic == ZYDIS_MNEMONIC_ADD &&
           jump->operands[0].type == OPERAND_REGISTER &&
           operand_is_register(&jump[-1].operands[0], jump->operands[0].number);
}

static unsigned flags_at_labels(const struct image *image, const struct listing *listing)
{
    unsigned flags = 0;
    EACH_INSTRUCTION(it, listing) {
        unsigned marks = image->marks[it->at];
        if (marks & MARK_LABEL || (it > listing->items && !instruction_falls_through(it - 1) &&
                                   !it->is_padding && !(marks & MARK_TARGET)))
            flags |= it->live_flags;
    }
    return flags;
}

static struct live live_after(const struct image *image, const struct function *function,
                              const struct listing *listing, const struct instruction *it, unsigned at_labels)
{
    if (it->flow == FLOW_CALL)
        return instruction_calls_directly(it) ? live_on_arrival(image, it) : all_registers;
    if (it->flow == FLOW_INDIRECT_JUMP)
        return (struct live){UINT32_MAX, follows_addition(listing, it) ? 0 : at_labels};
    if (it->flow >= FLOW_RETURN)
        return function->returns_flags ? everything : all_registers;
    struct live live = {0, 0};
    if (instruction_jumps_directly(it))
        live = live_on_arrival(image, it);
    if (instruction_falls_through(it)) {
        bool is_last = it + 1 == listing->items + listing->count;
        live.registers |= is_last ? UINT32_MAX : it[1].live;
        live.flags |= is_last ? STATUS_FLAGS : it[1].live_flags;
    }
    return live;
}

void liveness_find(const struct image *image, const struct function *function, struct listing *listing)
{
    for (bool changed = true; changed;) {
        changed = false;
        unsigned at_labels = function->has_indirect_jump ? flags_at_labels(image, listing) : 0;
        for (struct instruction *it = listing->items + listing->count; it-- > listing->items;) {
            struct live after = live_after(image, function, listing, it, at_labels);
            uint32_t registers = it->reads | (after.registers & ~it->replaces);
            unsigned flags = it->tests_flags | (after.flags & ~it->replaces_flags);
            changed |= registers != it->live || flags != it->live_flags;
            it->live = registers;
            it->live_flags = flags;
        }
    }
}
