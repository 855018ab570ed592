#include "cli/rewrite/uses.h"

#include "cli/rewrite/effects.h"

#include <string.h>

enum { MOST_STEPS = 32 };

/* How the followed value shows in a register, a slot of the frame or the flags. All zeroes is not at all. */
struct trace {
    uint64_t bits; /* those that surely depend on its bits at the same place, after `shift` */
    uint8_t shift;
    bool is_upper_half; /* of a vector */
    bool is_changed, is_masked;
    bool is_flipped;   /* a mask may follow, and another xor, which together set some bits */
    bool is_scaled;    /* its top bits may be gone, which only an address forgives */
    bool is_rotated;   /* so no part of it can be followed */
    bool is_absolute;  /* if it is a float, which the next step must show */
    bool is_condition; /* the 0 or 1 of a comparison */
    bool is_choice;    /* of one of two constants, by a comparison */
    struct use made;   /* once the bits no longer correspond: what a use of it amounts to */
};

struct follower {
    const struct function *function;
    const struct instruction *first;
    const struct operand *operand;
    bool is_upper_half;
    struct trace registers[TRACKED_REGISTERS], flags, slot;
    uint32_t traced; /* the registers that have one */
    struct address slot_address;
    uint32_t condition_at;
    struct fate fate;
};

static bool is_traced(struct trace trace)
{
    return trace.bits || trace.made.bytes;
}

static bool is_in_slot(const struct follower *follower, const struct instruction *it)
{
    return it->access_size && memcmp(&it->address, &follower->slot_address, sizeof it->address) == 0;
}

static struct trace read_register(const struct follower *follower, unsigned number)
{
    return follower->traced & register_bit(number) ? follower->registers[number] : (struct trace){0};
}

/* Where `bits` no longer tells which bytes lie where, a part might hold none of them. */
static struct trace narrowed(struct trace trace, uint64_t mask)
{
    if ((trace.is_rotated && trace.bits & ~mask) || (trace.is_scaled && ~mask & UINT32_MAX))
        return (struct trace){0};
    trace.bits &= mask;
    return trace;
}

static struct trace read_operand(const struct follower *follower, const struct instruction *it,
                                 const struct operand *operand)
{
    struct trace trace = {0};
    if (operand->type == OPERAND_REGISTER && !operand->is_high_byte)
        trace = read_register(follower, operand->number);
    else if (operand->type == OPERAND_MEMORY && it == follower->first && operand == follower->operand)
        trace = (struct trace){.bits = UINT64_MAX, .is_upper_half = follower->is_upper_half};
    else if (operand->type == OPERAND_MEMORY && it->mnemonic == ZYDIS_MNEMONIC_LEA)
        trace =
            read_register(follower, follower->traced & register_bit(it->address.base) ? it->address.base
                                                                                      : it->address.index);
    else if (operand->type == OPERAND_MEMORY && is_in_slot(follower, it))
        trace = follower->slot;
    if (trace.is_upper_half && operand->size <= sizeof(uint64_t) && effect_of(it) != TAKE_LANE)
        return (struct trace){0};
    return narrowed(trace, it->mnemonic == ZYDIS_MNEMONIC_LEA ? UINT64_MAX : bits_of(operand->size));
}

static void write_destination(struct follower *follower, const struct instruction *it, struct trace trace)
{
    const struct operand *operand = &it->operands[0];
    trace = narrowed(trace, bits_of(operand->size));
    if (!is_traced(trace))
        return;
    /* What stays in the registers is not the function's result. */
    if (trace.is_condition && it->stores)
        follower->traced = 0;
    if (operand->type == OPERAND_REGISTER && !operand->is_high_byte && operand->number != NO_REGISTER) {
        follower->registers[operand->number] = trace;
        follower->traced |= register_bit(operand->number);
    } else if (it->stores && it->access_size && address_is_in_frame(it->address, follower->function) &&
               it->address.index == NO_REGISTER) {
        follower->slot = trace;
        follower->slot_address = it->address;
    }
}

/* With the kind still open, unless an earlier step has settled it. */
static struct use use_of(struct trace trace)
{
    if (trace.made.bytes)
        return trace.made;
    struct use use = {.is_masked = trace.is_masked};
    for (size_t i = 0; i < sizeof trace.bits; i++)
        use.bytes |= (trace.bits << trace.shift >> 8 * i & 0xff ? 1 : 0) << i;
    return use;
}

static struct trace settled(struct trace trace, enum use_kind kind)
{
    struct use use =
        trace.is_absolute || (trace.is_scaled && kind != USE_ADDRESS) ? (struct use){0} : use_of(trace);
    /* Which byte has come to lie on top is not known, so all must be unset. */
    kind = trace.is_rotated && kind == USE_ORDER ? USE_EQUALITY : kind;
    use.kind = use.kind || !use.bytes ? use.kind : kind;
    return (struct trace){.made = use};
}

static struct trace settled_by_condition(struct trace flags, unsigned condition)
{
    enum { IS_EQUAL = 4, IS_NOT_EQUAL };
    return settled(flags, condition == IS_EQUAL || condition == IS_NOT_EQUAL ? USE_EQUALITY : USE_ORDER);
}

/* A value that meets itself may cancel out. */
static struct trace either_source(const struct follower *follower, const struct instruction *it)
{
    bool has_three = it->operands[2].type && it->mnemonic != ZYDIS_MNEMONIC_LEA;
    struct trace first = it->mnemonic == ZYDIS_MNEMONIC_LEA
                             ? (struct trace){0}
                             : read_operand(follower, it, &it->operands[has_three]);
    struct trace second = read_operand(follower, it, &it->operands[has_three + 1]);
    bool may_cancel = it->mnemonic == ZYDIS_MNEMONIC_XOR || it->mnemonic == ZYDIS_MNEMONIC_SUB ||
                      it->mnemonic == ZYDIS_MNEMONIC_CMP;
    /* Not so in a remainder, which is the value less a product of its quotient. */
    may_cancel &= it->mnemonic != ZYDIS_MNEMONIC_SUB || first.is_masked == second.is_masked;
    return !is_traced(first) ? second : is_traced(second) && may_cancel ? (struct trace){0} : first;
}

static struct trace compared(struct trace trace, const struct instruction *it)
{
    bool is_constant = it->mnemonic == ZYDIS_MNEMONIC_TEST || it->operands[1].type == OPERAND_IMMEDIATE;
    if (trace.made.bytes || trace.is_scaled || trace.is_changed || trace.is_masked || !is_constant)
        return trace;
    struct use use = use_of(trace);
    use.has_constant = true;
    use.constant = it->mnemonic == ZYDIS_MNEMONIC_TEST ? 0 : it->immediate;
    use.is_flag = (uint64_t)use.constant <= 1;
    return (struct trace){.made = use};
}

static struct trace masked(struct follower *follower, struct trace trace, const struct instruction *it)
{
    uint64_t mask = it->immediate & bits_of(it->operands[0].size);
    /* clang tests a bool so, unless it optimises. */
    bool is_bool = mask == 1 && it->mnemonic == ZYDIS_MNEMONIC_TEST && trace.bits == 0xff &&
                   follower->function->is_unoptimised;
    if (trace.made.bytes)
        return mask & 1 ? trace : (struct trace){0};
    if (is_bool)
        return (struct trace){.made = {.bytes = 1, .is_flag = true}};
    follower->fate.has_bits_set |=
        trace.bits && it->mnemonic == ZYDIS_MNEMONIC_AND &&
        (trace.is_flipped || __builtin_popcountl(mask) * 2 >= 8 * it->operands[0].size);
    trace.is_masked |= mask != 0xff && mask != 0xffff && mask != 0xffffffff;
    return narrowed(trace, mask);
}

/* Only what comes to lie lowest is followed. */
static struct trace lane_of(const struct follower *follower, const struct instruction *it)
{
    bool has_choice = instruction_source(it)->type == OPERAND_IMMEDIATE;
    struct trace trace = read_operand(follower, it, has_choice ? &it->operands[1] : instruction_source(it));
    bool is_wide =
        !has_choice || it->mnemonic == ZYDIS_MNEMONIC_PEXTRQ || it->mnemonic == ZYDIS_MNEMONIC_VPEXTRQ;
    unsigned word = !has_choice ? 2 : is_wide ? it->immediate % 2 * 2 : it->immediate & 3;
    if (trace.is_upper_half != word / 2 || trace.made.bytes)
        return (struct trace){0};
    trace.is_upper_half = false;
    trace.shift += word % 2 * 32;
    trace.bits = is_wide ? trace.bits : trace.bits >> word % 2 * 32 & UINT32_MAX;
    trace.is_changed |= word % 2;
    return trace;
}

static struct trace result_of(struct follower *follower, const struct instruction *it, enum effect effect)
{
    if (effect == MOVE || effect == CONVERT) {
        struct trace source = read_operand(follower, it, instruction_source(it));
        return effect == MOVE ? source : settled(source, USE_ORDER);
    }
    if (effect == TAKE_LANE)
        return lane_of(follower, it);
    if (effect == SET || (effect == CHOOSE && it->has_constants)) {
        struct trace condition = settled_by_condition(follower->flags, it->condition);
        condition.is_condition = effect == SET;
        condition.is_choice = effect == CHOOSE;
        return condition;
    }
    if (effect == DIVIDE) {
        struct trace divisor = read_operand(follower, it, &it->operands[0]);
        struct trace dividend = narrowed(read_register(follower, RAX), bits_of(it->operands[0].size));
        return settled(is_traced(dividend) ? dividend : divisor, USE_ORDER);
    }
    struct trace trace = either_source(follower, it);
    switch (effect) {
    case COMPARE:
        return compared(trace, it);
    case FLOATING:
    case COMPARE_FLOATS:
        trace.is_absolute = false;
        return settled(trace, USE_ORDER);
    case CHOOSE:
        /* As for abs. With any other choice, the value may be the one that is discarded. */
        return is_traced(read_operand(follower, it, &it->operands[0])) &&
                       is_traced(read_operand(follower, it, &it->operands[1]))
                   ? settled(trace, USE_ORDER)
                   : (struct trace){0};
    case MASK_VECTOR:
        follower->fate.has_bits_set |= trace.bits != 0;
        trace.is_absolute = trace.is_changed = true;
        return it->has_constants ? trace : (struct trace){0};
    case ROTATE:
        trace.is_rotated = trace.is_changed = true;
        return trace.bits == bits_of(it->operands[0].size) ? trace : (struct trace){0};
    case MASK:
        return masked(follower, trace, it);
    case SHIFT_RIGHT:
        trace.is_masked = true;
        trace.shift += it->immediate & 63;
        trace.bits = trace.shift < 64 ? trace.bits >> (it->immediate & 63) : 0;
        trace.made = (struct use){0};
        return trace.is_rotated || trace.is_scaled ? (struct trace){0} : trace;
    case SHIFT_LEFT:
    case ARITHMETIC:
        /* C++ negates a bool so. */
        if (it->mnemonic == ZYDIS_MNEMONIC_XOR && it->immediate == 1 && trace.bits == 0xff &&
            !trace.is_changed)
            return (struct trace){.made = {.bytes = 1, .is_flag = true}};
        trace.is_changed = true;
        trace.is_flipped = it->mnemonic == ZYDIS_MNEMONIC_XOR;
        trace.is_scaled |= effect == SHIFT_LEFT;
        return trace;
    default:
        /* The other operand may make every unset bit harmless. */
        follower->fate.has_bits_set |= effect == COMBINE && trace.bits;
        return (struct trace){0};
    }
}

static const struct trace *find_choice(const struct follower *follower, uint32_t registers)
{
    for (registers &= follower->traced; registers; registers &= registers - 1)
        if (follower->registers[__builtin_ctz(registers)].is_choice)
            return &follower->registers[__builtin_ctz(registers)];
    return NULL;
}

static void step(struct follower *follower, const struct instruction *it)
{
    if (it->mnemonic == ZYDIS_MNEMONIC_CDQE || it->mnemonic == ZYDIS_MNEMONIC_CWDE)
        return;
    enum effect effect = effect_of(it);
    bool may_pass_it_on = it->reads & follower->traced || it == follower->first || it->tests_flags ||
                          (it->loads && is_traced(follower->slot));
    struct trace result = may_pass_it_on ? result_of(follower, it, effect) : (struct trace){0};
    /* A choice may yet be discarded by another, and stay behind in its register. */
    if ((effect != MOVE || it->stores) && find_choice(follower, it->reads))
        follower->traced = 0;
    follower->traced &= ~it->writes;
    if (it->stores && is_in_slot(follower, it))
        follower->slot = (struct trace){0};
    if (it->changes_flags)
        follower->flags = effect >= SHIFT_RIGHT && effect <= DIVIDE ? (struct trace){0} : result;
    if (is_traced(result) && effect == DIVIDE) {
        follower->registers[RAX] = follower->registers[RDX] = result;
        follower->traced |= register_bit(RAX) | register_bit(RDX);
    } else if (is_traced(result) && !instruction_compares(it)) {
        write_destination(follower, it, result);
    }
}

/* A compiler may turn `is_set && value > 3` round, when both are at hand. The two branches then have a target
 * in common, and nothing happens between them. */
static bool is_followed_by_its_guard(const struct listing *listing, const struct instruction *next,
                                     int64_t other)
{
    enum { LONGEST_GUARD = 4 };
    bool tests_flag = false;
    for (const struct instruction *it = next;
         it && it < listing->items + listing->count && it < next + LONGEST_GUARD; it++) {
        if (it->flow == FLOW_BRANCH)
            return tests_flag && (it->target == other || instruction_end(it) == other);
        if (it->flow != FLOW_ONWARD || it->stores)
            break;
        if (it->changes_flags)
            tests_flag = it->operands[0].size == 1 || it->mnemonic == ZYDIS_MNEMONIC_TEST ||
                         (it->operands[1].type == OPERAND_IMMEDIATE && !it->immediate);
    }
    return false;
}

static struct use use_by_branch(const struct follower *follower, const struct listing *listing,
                                const struct instruction *it)
{
    if (!is_traced(follower->flags))
        return (struct use){0};
    if (!follower->function->is_unoptimised &&
        (is_followed_by_its_guard(listing, it + 1, it->target) ||
         is_followed_by_its_guard(listing, it->destination, instruction_end(it))))
        return (struct use){0};
    return settled_by_condition(follower->flags, it->condition).made;
}

static struct use use_as_address(const struct follower *follower, const struct instruction *it)
{
    if (!(it->reads & follower->traced))
        return (struct use){0};
    struct trace trace = read_register(follower, it->address.index);
    if (!is_traced(trace))
        trace = read_register(follower, it->address.base);
    if (!it->access_size &&
        !(it->address.index != NO_REGISTER && (it->loads || it->stores) && !it->is_padding))
        trace = (struct trace){0};
    if (it->flow != FLOW_ONWARD && it->operands[0].type == OPERAND_REGISTER)
        trace = read_operand(follower, it, &it->operands[0]);
    /* No process has the fill as an address, so the access will fault, and is looked into then. */
    if (trace.bits == UINT64_MAX && !follower->function->is_unoptimised)
        return (struct use){0};
    struct use use = settled(trace, USE_ADDRESS).made;
    use.kind = use.bytes ? USE_ADDRESS : USE_NONE;
    return use;
}

static struct use use_as_argument(const struct follower *follower, const struct instruction *it)
{
    struct trace trace = read_operand(follower, it, &it->tested_argument);
    trace.is_scaled = false; /* as for the size of an array */
    return settled(trace, USE_ORDER).made;
}

static bool holds_it_unchanged(const struct follower *follower, uint32_t registers)
{
    for (unsigned number = 0; number < TRACKED_REGISTERS; number++) {
        struct trace trace = read_register(follower, number);
        if (registers >> number & 1 && trace.bits && !trace.is_changed && !trace.is_masked)
            return true;
    }
    return false;
}

static void note_end(struct follower *follower, const struct instruction *it)
{
    const uint32_t results = 1U << RAX | 1U << FIRST_VECTOR;
    const uint32_t arguments =
        1U << RDI | 1U << RSI | 1U << RDX | 1U << RCX | 3U << 8 | 0xffU << FIRST_VECTOR;
    /* A choice that is printed is a branch in the source; one that is only passed on may be the payload of an
     * empty optional. Without optimisation, a comparison that is returned stands for the branch of its
     * caller. */
    struct trace result = read_register(follower, RAX);
    const struct trace *decided =
        it->prints_arguments ? find_choice(follower, arguments)
        : it->flow == FLOW_RETURN && follower->function->is_unoptimised && result.is_condition ? &result
                                                                                               : NULL;
    if (decided) {
        follower->fate.use = decided->made;
        follower->fate.use.original = follower->condition_at;
    }
    follower->fate.passes_branch =
        it->flow == FLOW_BRANCH && !is_traced(follower->flags) && holds_it_unchanged(follower, UINT32_MAX);
    follower->fate.leaves = it->flow != FLOW_BRANCH &&
                            holds_it_unchanged(follower, it->flow == FLOW_RETURN ? results : arguments);
}

struct fate fate_of(const struct function *function, const struct listing *listing,
                    const struct instruction *first, const struct operand *operand, bool is_upper_half)
{
    struct follower follower;
    follower.is_upper_half = is_upper_half;
    follower.function = function;
    follower.first = first;
    follower.operand = operand;
    follower.traced = operand->type == OPERAND_REGISTER ? register_bit(operand->number) : 0;
    follower.flags = follower.slot = (struct trace){0};
    follower.slot_address = (struct address){0};
    follower.condition_at = first->at;
    follower.fate = (struct fate){0};
    if (follower.traced)
        follower.registers[operand->number] = (struct trace){.bits = bits_of(operand->size)};
    /* A report unwinds from the test, with the rules for the instruction that it names. */
    bool has_same_frame = true;
    const struct instruction *it = first;
    for (int steps = 0; steps < MOST_STEPS && it && it < listing->items + listing->count; steps++) {
        struct use use = it->flow == FLOW_BRANCH    ? use_by_branch(&follower, listing, it)
                         : it->tested_argument.type ? use_as_argument(&follower, it)
                                                    : use_as_address(&follower, it);
        if (it->tests_flags && is_traced(follower.flags))
            follower.condition_at = has_same_frame ? it->at : first->at;
        if (use.kind) {
            use.original = has_same_frame ? it->at : first->at;
            follower.fate.use = use;
            break;
        }
        const struct instruction *next = it->flow == FLOW_JUMP ? it->destination : it + 1;
        if (it->flow != FLOW_ONWARD && (it->flow != FLOW_JUMP || !next)) {
            note_end(&follower, it);
            break;
        }
        step(&follower, it);
        has_same_frame &=
            !(it->writes & (register_bit(RSP) | (function->has_frame_pointer ? register_bit(RBP) : 0)));
        if (!follower.traced && !is_traced(follower.flags) && !is_traced(follower.slot))
            break;
        it = next;
    }
    return follower.fate;
}
