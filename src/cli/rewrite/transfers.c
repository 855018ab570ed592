#include "cli/rewrite/transfers.h"

#include "cli/rewrite/plt.h"

static struct destination original(int64_t at)
{
    return (struct destination){TO_ORIGINAL, at};
}

static void emit_on_target(struct output *out, enum width width, enum opcode opcode, unsigned reg,
                           const struct instruction *it)
{
    if (it->operands[0].type == OPERAND_REGISTER)
        emit_on_register(out, width, opcode, reg, it->operands[0].number);
    else if (it->relative_field)
        emit_on_relative(out, width, opcode, reg, original(it->target));
    else
        emit_on_memory(out, width, opcode, reg, address_after_saving(out, it->address));
}

void transfer_emit_call(struct output *out, const struct instruction *it)
{
    if (!it->is_moved_call) {
        emit_jump(out, ALWAYS, original(it->at));
        return;
    }
    /* A real call keeps the processor's guesses at later returns in step. One of length 0 would not count. */
    EMIT(out, OPCODE_CALL, 1, 0, 0, 0, 0xcc);
    output_note_stack(out, SKIPS_WORD, PUSHED_NOTHING);
    EMIT(out, 0x51); /* push rcx */
    output_note_stack(out, SKIPS_WORD, PUSHED_RCX);
    emit_on_relative(out, WIDE, OP_LEA, RCX, original(instruction_end(it)));
    emit_on_memory(out, WIDE, OP_STORE, RCX, based_on(RSP, sizeof(uint64_t)));
    EMIT(out, 0x59); /* pop rcx */
    output_note_stack(out, SKIPS_WORD, PUSHED_NOTHING);
    if (instruction_calls_directly(it))
        emit_jump(out, ALWAYS, (struct destination){TO_COPY_OF, it->target});
    else
        emit_on_target(out, NARROW, OP_INDIRECT, AS_JUMP, it);
}

/* The ABI lets the PLT overwrite r11 and the flags. */
void transfer_emit_plt_shortcut(struct output *out, const struct image *image,
                                const struct function *function)
{
    enum { R11 = 11 };
    output_begin(out, ROW_SHORTCUT, function->start);
    emit_on_relative(out, WIDE, OP_LEA, R11, original(function->start));
    emit_on_relative(out, WIDE, OP_COMPARE, R11, original(plt_slot(image, function->plt_entry)));
    emit_jump(out, IF_NOT_EQUAL, original(function->plt_entry));
}

/* Only the red zone is safe from signals. Where the program has that, the target is popped by a return. */
static void emit_jump_to_rcx(struct output *out)
{
    struct row saved = out->row;
    if (saved.skips) {
        emit_restore(out, PUSHED_RCX);
        emit_on_memory(out, WIDE, OP_EXCHANGE, RCX, based_on(RSP, 0));
        output_note_stack(out, SKIPS_RED_ZONE | SKIPS_WORD, PUSHED_NOTHING);
        EMIT(out, 0xc2, RED_ZONE, 0); /* ret RED_ZONE */
    } else {
        const int32_t word = sizeof(uint64_t);
        emit_on_memory(out, WIDE, OP_STORE, RCX, based_on(RSP, -word));
        emit_restore(out, PUSHED_NOTHING);
        emit_on_memory(out, NARROW, OP_INDIRECT, AS_JUMP, based_on(RSP, -word * (saved.pushed + 1)));
    }
    output_note_stack(out, saved.skips, saved.pushed);
}

/* Makes rcx count from `begin`, and returns a skip that is taken if it lies outside. */
static uint32_t emit_range_test(struct output *out, uint32_t begin, uint32_t end)
{
    emit_on_relative(out, WIDE, OP_LEA, RAX, original(begin));
    emit_on_register(out, WIDE, OP_SUBTRACT, RCX, RAX);
    emit_on_register(out, WIDE, OP_WITH_CONSTANT, AS_COMPARE, RCX);
    emit_32(out, (int32_t)(end - begin));
    return emit_skip(out, IF_NOT_BELOW);
}

static void emit_add_to_rcx(struct output *out, struct destination base)
{
    emit_on_relative(out, WIDE, OP_LEA, RAX, base);
    emit_on_register(out, WIDE, OP_ADD, RCX, RAX);
}

static void emit_table_lookup(struct output *out, const struct function *function, struct destination table)
{
    uint32_t outside = emit_range_test(out, function->start, function->end);
    emit_on_relative(out, WIDE, OP_LEA, RAX, table);
    emit_on_memory(out, NARROW, OP_LOAD, RAX, (struct address){RAX, RCX, sizeof(uint32_t), 0});
    emit_on_register(out, NARROW, OP_TEST, RAX, RAX);
    uint32_t unknown = emit_skip(out, IF_EQUAL);
    emit_on_relative(out, WIDE, OP_LEA, RCX, (struct destination){TO_CODE, function->copy - 1});
    emit_on_register(out, WIDE, OP_ADD, RCX, RAX);
    emit_jump_to_rcx(out);
    emit_landing(out, outside);
    emit_landing(out, unknown);
    emit_add_to_rcx(out, original(function->start));
}

static struct check check_for_target(const struct instruction *it)
{
    if (it->operands[0].type == OPERAND_REGISTER)
        return (struct check){.kind = CHECK_JUMP_TO_ADDRESS, .address = based_on(it->operands[0].number, 0)};
    return (struct check){.kind = CHECK_JUMP_THROUGH_ADDRESS,
                          .address =
                              it->relative_field ? based_on(MODULE_BIAS, (int32_t)it->target) : it->address};
}

void transfer_emit_indirect_jump(struct output *out, const struct image *image,
                                 const struct function *function, const struct instruction *it,
                                 const struct destination *table)
{
    emit_save(out, function, it->live_flags ? PUSHED_FLAGS : PUSHED_RAX);
    emit_on_target(out, WIDE, OP_LOAD, RCX, it);
    if (table)
        emit_table_lookup(out, function, *table);
    uint32_t outside = emit_range_test(out, image->text, image->text_end);
    emit_on_relative(out, WIDE, OP_LEA, RAX, (struct destination){TO_BITMAP, 0});
    emit_on_memory(out, WIDE, OP_BIT_TEST, RCX, based_on(RAX, 0));
    uint32_t in_middle = emit_skip(out, IF_BELOW);
    emit_landing(out, outside);
    emit_add_to_rcx(out, original(image->text));
    emit_jump_to_rcx(out);
    emit_landing(out, in_middle);
    emit_restore(out, PUSHED_NOTHING);
    struct check check = check_for_target(it);
    emit_jump(out, ALWAYS, emit_stub(out, it->at, &check, 1));
}
