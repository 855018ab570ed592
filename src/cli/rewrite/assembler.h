/* The few instructions that the rewriter adds. */
#pragma once

#include "cli/rewrite/output.h"

#define EMIT(out, ...)                                                                                       \
    buffer_add((out)->current, (const uint8_t[]){__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__}))

void emit_32(struct output *out, int32_t value);

/* An opcode above 0xff has the escape byte in front. Some take a number in place of their register. */
enum opcode {
    OP_ADD = 0x03,
    OP_SUBTRACT = 0x2b,
    OP_COMPARE = 0x3b,
    OP_BYTE_WITH_CONSTANT = 0x80,
    OP_WITH_CONSTANT = 0x81,
    OP_TEST = 0x85,
    OP_EXCHANGE = 0x87,
    OP_STORE = 0x89,
    OP_LOAD = 0x8b,
    OP_LEA = 0x8d,
    OP_INDIRECT = 0xff,
    OP_FROM_VECTOR = 0x0f7e,
    OP_BIT_TEST = 0x0fa3,
    OP_LOAD_BYTE = 0x0fb6,
};
enum { AS_OR = 1, AS_CALL = 2, AS_JUMP = 4, AS_SUBTRACT = 5, AS_COMPARE = 7 };
enum width { NARROW, WIDE };

enum condition { IF_BELOW = 2, IF_NOT_BELOW, IF_EQUAL, IF_NOT_EQUAL, ALWAYS = 16 };

static inline struct address based_on(unsigned base, int32_t offset)
{
    return (struct address){base, NO_REGISTER, 0, offset};
}

void emit_on_memory(struct output *out, enum width width, enum opcode opcode, unsigned reg,
                    struct address address);
void emit_on_register(struct output *out, enum width width, enum opcode opcode, unsigned reg, unsigned other);
void emit_on_relative(struct output *out, enum width width, enum opcode opcode, unsigned reg,
                      struct destination to);

void emit_jump(struct output *out, unsigned condition, struct destination to);

/* A short jump forwards. Pass the result to emit_landing at its target. */
uint32_t emit_skip(struct output *out, unsigned condition);
void emit_landing(struct output *out, uint32_t skip);

/* Pushes up to `pushed`, and leaves every register as it was but rsp. */
void emit_save(struct output *out, const struct function *function, unsigned pushed);

/* Finds a register to use: a dead one, or else one that it pushes, and if it can none of `wanted`. */
unsigned emit_save_for_scratch(struct output *out, const struct function *function, uint32_t live,
                               uint32_t wanted, bool saves_flags);

/* Takes back what the present row says, down to `pushed`. With nothing pushed, the red zone comes back
 * too. */
void emit_restore(struct output *out, unsigned pushed);

/* The program's address, whatever has been pushed meanwhile. */
struct address address_after_saving(const struct output *out, struct address address);

/* Adds a stub, and returns where. It is not whole until emit_jump_to_stub says where it comes back to. */
struct destination emit_stub(struct output *out, uint32_t original, const struct check *checks, size_t count);

/* Takes back what has been pushed, and jumps on this condition. */
void emit_restore_and_jump(struct output *out, unsigned condition, struct destination to);

/* Ends a test so. */
void emit_jump_to_stub(struct output *out, unsigned condition, struct destination stub);
