#include "cli/rewrite/frame_fills.h"

enum { WORD = 8, LONGEST_UNROLLED = 16 * WORD, STORES_IN_LOOP = 4, LONGEST_LOOP = 1536 };

static bool is_operation(const struct instruction *it, ZydisMnemonic mnemonic, unsigned destination)
{
    return it->mnemonic == mnemonic && operand_is_register(&it->operands[0], destination) &&
           it->operands[0].size == WORD;
}

/* By how much a constant lowers rsp here, or 0. */
static int64_t lowered_by(const struct instruction *it)
{
    int64_t amount = is_operation(it, ZYDIS_MNEMONIC_SUB, RSP)   ? it->immediate
                     : is_operation(it, ZYDIS_MNEMONIC_ADD, RSP) ? -it->immediate
                                                                 : 0;
    return amount > 0 ? amount : 0;
}

/* The register by which alloca lowers rsp here. clang works the new rsp out in another register first. */
static unsigned lowered_by_register(const struct listing *listing, const struct instruction *it)
{
    const struct operand *source = &it->operands[1];
    if (source->type != OPERAND_REGISTER || is_operation(it, ZYDIS_MNEMONIC_SUB, RSP))
        return source->type == OPERAND_REGISTER ? source->number : NO_REGISTER;
    if (!is_operation(it, ZYDIS_MNEMONIC_MOV, RSP) || it - listing->items < 2 ||
        !is_operation(it - 1, ZYDIS_MNEMONIC_SUB, source->number) ||
        it[-1].operands[1].type != OPERAND_REGISTER)
        return NO_REGISTER;
    for (const struct instruction *earlier = it - 2;
         earlier >= listing->items && earlier->flow == FLOW_ONWARD; earlier--)
        if (earlier->writes & (register_bit(source->number) | register_bit(RSP)))
            return is_operation(earlier, ZYDIS_MNEMONIC_MOV, source->number) &&
                           operand_is_register(&earlier->operands[1], RSP)
                       ? it[-1].operands[1].number
                       : NO_REGISTER;
    return NO_REGISTER;
}

static bool is_frame_setup(const struct instruction *it)
{
    enum { CALLEE_SAVED = 1 << RBX | 1 << RBP | 0xf000 };
    return it->mnemonic == ZYDIS_MNEMONIC_ENDBR64 ||
           (it->mnemonic == ZYDIS_MNEMONIC_PUSH && register_bit(it->operands[0].number) & CALLEE_SAVED) ||
           (is_operation(it, ZYDIS_MNEMONIC_MOV, RBP) && operand_is_register(&it->operands[1], RSP));
}

static void add_fill(struct buffer *fills, const struct listing *listing, struct instruction *before,
                     int64_t from, struct address size)
{
    if (before == listing->items + listing->count || (size.base == NO_REGISTER && size.offset < WORD))
        return;
    (before == listing->items ? before : before - 1)->has_tests = true;
    buffer_add(fills, &(struct planned_fill){before, (int32_t)from, size}, sizeof(struct planned_fill));
}

static struct address constant(int64_t size)
{
    return based_on(NO_REGISTER, (int32_t)size);
}

/* Only before the function has stored anything is the red zone known to be free. */
static void plan_with_red_zone(const struct image *image, const struct function *function,
                               const struct listing *listing, struct buffer *fills)
{
    struct instruction *it = listing->items, *end = it + listing->count;
    int64_t below_frame_pointer = 0;
    for (; it < end && is_frame_setup(it) && !(image->marks[it->at] & MARK_TARGET); it++)
        below_frame_pointer = it->mnemonic == ZYDIS_MNEMONIC_MOV ? 0 : below_frame_pointer + WORD;
    int64_t taken = it < end && !(image->marks[it->at] & MARK_TARGET) ? lowered_by(it) : 0;
    it += taken > 0;
    if (it == listing->items &&
        (function->has_parts || function->is_jumped_to || image->marks[it->at] & MARK_LABEL))
        return;
    int64_t lowest = 0;
    EACH_INSTRUCTION(other, listing) {
        int64_t offset =
            other->address.offset + (other->address.base == RBP ? below_frame_pointer + taken : 0);
        if (address_is_in_frame(other->address, function) && offset < lowest)
            lowest = offset < -RED_ZONE ? -RED_ZONE : offset & -WORD;
    }
    add_fill(fills, listing, it, lowest, constant(taken - lowest));
}

/* clang takes a frame of one word so. */
static bool pushes_for_room(const struct listing *listing, const struct instruction *it)
{
    if (it->mnemonic != ZYDIS_MNEMONIC_PUSH || !operand_is_register(&it->operands[0], RAX) ||
        it + 1 == listing->items + listing->count || it[1].mnemonic == ZYDIS_MNEMONIC_PUSH)
        return false;
    while (it > listing->items && is_frame_setup(it - 1))
        it--;
    return it == listing->items;
}

/* An optimising compiler keeps a variable in memory only if its address is needed. A function that mostly
 * calls may not show that it is unoptimised, but it reads from below its frame pointer. */
static bool may_have_variables(const struct function *function, const struct listing *listing)
{
    EACH_INSTRUCTION(it, listing)
        if ((address_is_in_frame(it->address, function) &&
             (it->mnemonic == ZYDIS_MNEMONIC_LEA || it->address.index != NO_REGISTER ||
              (it->address.base == RBP && it->address.offset < 0 && !function->uses_last_registers))) ||
            (operand_is_register(&it->operands[1], RSP) && !is_frame_setup(it)))
            return true;
    return function->is_unoptimised;
}

void frame_fills_plan(const struct image *image, const struct function *function,
                      const struct listing *listing, struct buffer *fills)
{
    fills->length = 0;
    if (!image->checks_unset || !may_have_variables(function, listing))
        return;
    bool has_red_zone = function_may_use_red_zone(function);
    if (has_red_zone)
        plan_with_red_zone(image, function, listing, fills);
    /* Once the frame is in use, a constant is for arguments, or inline assembly steps over variables by
     * it. */
    bool is_in_use = false;
    EACH_INSTRUCTION(it, listing) {
        unsigned by = lowered_by_register(listing, it);
        if (by != NO_REGISTER && !function->reaches_below_sp)
            add_fill(fills, listing, it + 1, 0, based_on(by, 0));
        else if (!has_red_zone && !is_in_use)
            add_fill(fills, listing, it + 1, 0,
                     constant(pushes_for_room(listing, it) ? WORD : lowered_by(it)));
        is_in_use |= function->has_frame_pointer && it->address.base == RBP && it->stores;
    }
}

static void emit_pattern(struct output *out, unsigned reg, uint32_t word)
{
    EMIT(out, 0x48 | reg >> 3, 0xb8 | (reg & 7)); /* mov reg, constant */
    emit_32(out, (int32_t)word);
    emit_32(out, (int32_t)word);
}

/* From the top down, so that a stack that has run out is left at its guard page. */
static void emit_stores(struct output *out, unsigned pattern, struct address lowest, int32_t size)
{
    lowest = address_after_saving(out, lowest);
    for (int32_t offset = size - WORD; offset >= 0; offset -= WORD)
        emit_on_memory(out, WIDE, OP_STORE, pattern,
                       (struct address){RSP, lowest.index, 1, lowest.offset + offset});
}

void frame_fill_emit(struct output *out, const struct function *function, const struct planned_fill *fill,
                     uint32_t word)
{
    const struct instruction *it = fill->before;
    int32_t size = fill->size.offset & -WORD;
    output_begin(out, ROW_AFTER, it->at);
    if (fill->size.base != NO_REGISTER || size > LONGEST_LOOP) {
        struct destination stub = emit_stub(
            out, it->at, &(struct check){.kind = CHECK_FILL, .address = based_on(RSP, fill->from)}, 1);
        buffer_add(&out->stubs, &(struct frame_fill){word, fill->size}, sizeof(struct frame_fill));
        emit_jump_to_stub(out, ALWAYS, stub);
        return;
    }
    if (size <= LONGEST_UNROLLED) {
        unsigned pattern = emit_save_for_scratch(out, function, it->live, 0, false);
        emit_pattern(out, pattern, word);
        emit_stores(out, pattern, based_on(RSP, fill->from), size);
    } else {
        const int32_t round = STORES_IN_LOOP * WORD, in_loop = size - size % round;
        emit_save(out, function, it->live_flags ? PUSHED_FLAGS : PUSHED_RAX);
        emit_pattern(out, RAX, word);
        emit_stores(out, RAX, based_on(RSP, fill->from + in_loop), size - in_loop);
        EMIT(out, 0xb9); /* mov ecx, constant */
        emit_32(out, in_loop - round);
        uint32_t again = output_here(out);
        emit_stores(out, RAX, (struct address){RSP, RCX, 1, fill->from}, round);
        EMIT(out, 0x83, 0xe9, round); /* sub ecx, round */
        uint32_t end = emit_skip(out, IF_NOT_BELOW);
        out->code.bytes[end - 1] = again - end;
    }
    emit_restore(out, PUSHED_NOTHING);
}
