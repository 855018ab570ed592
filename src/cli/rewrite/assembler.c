#include "cli/rewrite/assembler.h"

enum { PUSH = 0x50, POP = 0x58, HAS_SIB = 4, NO_INDEX = 4, NO_BASE = 5 };

void emit_32(struct output *out, int32_t value)
{
    buffer_add(out->current, &value, sizeof value);
}

static void emit_opcode(struct output *out, enum width width, enum opcode opcode, unsigned reg,
                        unsigned index, unsigned base, bool needs_prefix)
{
    uint8_t bits = width << 3 | (reg >> 3 & 1) << 2 | (index >> 3 & 1) << 1 | (base >> 3 & 1);
    if (bits || needs_prefix)
        EMIT(out, 0x40 | bits);
    if (opcode > 0xff)
        EMIT(out, opcode >> 8);
    EMIT(out, opcode);
}

void emit_on_memory(struct output *out, enum width width, enum opcode opcode, unsigned reg,
                    struct address address)
{
    enum { NO_OFFSET = 0, SHORT_OFFSET = 0x40, LONG_OFFSET = 0x80 };
    bool has_index = address.index != NO_REGISTER, has_base = address.base != NO_REGISTER;
    unsigned index = has_index ? address.index : NO_INDEX, base = has_base ? address.base : NO_BASE;
    bool has_sib = has_index || !has_base || (base & 7) == HAS_SIB;
    unsigned mode = !has_base || (!address.offset && (base & 7) != NO_BASE) ? NO_OFFSET
                    : address.offset == (int8_t)address.offset              ? SHORT_OFFSET
                                                                            : LONG_OFFSET;
    emit_opcode(out, width, opcode, reg, index, base, false);
    EMIT(out, mode | (reg & 7) << 3 | (has_sib ? HAS_SIB : base & 7));
    if (has_sib)
        EMIT(out, (has_index ? __builtin_ctz(address.scale) << 6 : 0) | (index & 7) << 3 | (base & 7));
    if (mode == SHORT_OFFSET)
        EMIT(out, address.offset);
    else if (mode == LONG_OFFSET || !has_base)
        emit_32(out, address.offset);
}

void emit_on_register(struct output *out, enum width width, enum opcode opcode, unsigned reg, unsigned other)
{
    /* Without a prefix, these numbers would name ah to bh. */
    bool is_low_byte = (opcode == OP_BYTE_WITH_CONSTANT || opcode == OP_LOAD_BYTE) && other >= RSP;
    emit_opcode(out, width, opcode, reg, 0, other, is_low_byte);
    EMIT(out, 0xc0 | (reg & 7) << 3 | (other & 7));
}

void emit_on_relative(struct output *out, enum width width, enum opcode opcode, unsigned reg,
                      struct destination to)
{
    emit_opcode(out, width, opcode, reg, 0, 0, false);
    EMIT(out, (reg & 7) << 3 | NO_BASE);
    output_offset(out, to);
}

void emit_jump(struct output *out, unsigned condition, struct destination to)
{
    if (condition == ALWAYS)
        EMIT(out, OPCODE_JUMP);
    else
        EMIT(out, 0x0f, 0x80 | condition);
    output_offset(out, to);
}

uint32_t emit_skip(struct output *out, unsigned condition)
{
    EMIT(out, condition == ALWAYS ? OPCODE_SHORT_JUMP : 0x70 | condition, 0);
    return output_here(out);
}

void emit_landing(struct output *out, uint32_t skip)
{
    out->current->bytes[skip - 1] = output_here(out) - skip;
}

void emit_save(struct output *out, const struct function *function, unsigned pushed)
{
    unsigned skips = pushed && function_may_use_red_zone(function) ? SKIPS_RED_ZONE : 0;
    if (skips) {
        emit_on_memory(out, WIDE, OP_LEA, RSP, based_on(RSP, -RED_ZONE));
        output_note_stack(out, skips, PUSHED_NOTHING);
    }
    for (unsigned step = PUSHED_RCX; step <= pushed; step++) {
        if (step == PUSHED_FLAGS)
            EMIT(out, 0x9f, 0x0f, 0x90, 0xc0); /* lahf; seto al */
        EMIT(out, PUSH | (step == PUSHED_RCX ? RCX : RAX));
        output_note_stack(out, skips, step);
    }
    if (pushed == PUSHED_FLAGS)
        emit_on_memory(out, WIDE, OP_LOAD, RAX, based_on(RSP, sizeof(uint64_t)));
}

unsigned emit_save_for_scratch(struct output *out, const struct function *function, uint32_t live,
                               uint32_t wanted, bool saves_flags)
{
    /* A handler of an exception may want the others, even where the next instructions do not. */
    enum { CALLER_SAVED = 1 << RAX | 1 << RCX | 1 << RDX | 1 << RSI | 1 << RDI | 0xf00 };
    uint32_t dead = ~live & CALLER_SAVED;
    unsigned scratch = dead ? (unsigned)__builtin_ctz(dead) : wanted >> RCX & 1 ? RAX : RCX;
    emit_save(out, function,
              saves_flags      ? PUSHED_FLAGS
              : dead           ? PUSHED_NOTHING
              : scratch == RAX ? PUSHED_RAX
                               : PUSHED_RCX);
    return scratch;
}

void emit_restore(struct output *out, unsigned pushed)
{
    for (unsigned step = out->row.pushed; step > pushed; step--) {
        if (step == PUSHED_FLAGS) {
            emit_on_memory(out, NARROW, OP_LOAD, RAX, based_on(RSP, 0));
            EMIT(out, 0x04, 0x7f, 0x9e); /* add al, 127 overflows if al is 1; sahf */
        }
        EMIT(out, POP | (step == PUSHED_RCX ? RCX : RAX));
        output_note_stack(out, out->row.skips, step - 1);
    }
    if (!pushed && out->row.skips) {
        emit_on_memory(out, WIDE, OP_LEA, RSP, based_on(RSP, RED_ZONE));
        output_note_stack(out, 0, PUSHED_NOTHING);
    }
}

struct address address_after_saving(const struct output *out, struct address address)
{
    if (address.base == RSP)
        address.offset += (int32_t)(skipped_bytes(out->row.skips) + out->row.pushed * sizeof(uint64_t));
    return address;
}

struct destination emit_stub(struct output *out, uint32_t original, const struct check *checks, size_t count)
{
    out->current = &out->stubs;
    struct destination stub = {TO_STUBS, output_here(out)};
    emit_on_memory(out, WIDE, OP_LEA, RSP, based_on(RSP, -RED_ZONE));
    emit_on_relative(out, NARROW, OP_INDIRECT, AS_CALL, (struct destination){TO_LINK, 0});
    struct stub_tail tail = {.jump_opcode = OPCODE_JUMP, .original = original, .count = count};
    buffer_add(&out->stubs, &tail, sizeof tail);
    buffer_add(&out->stubs, checks, count * sizeof *checks);
    out->current = &out->code;
    return stub;
}

static void emit_stub_end(struct output *out, struct destination stub)
{
    struct destination back = {TO_CODE, output_here(out)};
    out->current = &out->stubs;
    output_offset_at(out, stub.at + STUB_TAIL_AT + offsetof(struct stub_tail, jump_back), back);
    out->current = &out->code;
}

void emit_restore_and_jump(struct output *out, unsigned condition, struct destination to)
{
    struct row saved = out->row;
    if (saved.pushed < PUSHED_FLAGS) {
        emit_restore(out, PUSHED_NOTHING);
        emit_jump(out, condition, to);
        return;
    }
    uint32_t hit = emit_skip(out, condition);
    emit_restore(out, PUSHED_NOTHING);
    uint32_t missed = emit_skip(out, ALWAYS);
    emit_landing(out, hit);
    output_note_stack(out, saved.skips, saved.pushed);
    emit_restore(out, PUSHED_NOTHING);
    emit_jump(out, ALWAYS, to);
    emit_landing(out, missed);
}

void emit_jump_to_stub(struct output *out, unsigned condition, struct destination stub)
{
    emit_restore_and_jump(out, condition, stub);
    emit_stub_end(out, stub);
}
