/* One instruction, as far as the rewriter cares. */
#pragma once

#include "cli/rewrite/image.h"

#include <Zydis/Zydis.h>

enum flow {
    FLOW_ONWARD,
    FLOW_CALL,
    FLOW_BRANCH,
    FLOW_LOOP, /* loop and jrcxz, which have no long form */
    FLOW_JUMP,
    FLOW_INDIRECT_JUMP,
    FLOW_RETURN,
    FLOW_STOP, /* ud2 and the like */
};

/* A set of registers has a bit for each general one, then one for each of xmm0 to xmm15. */
enum { FIRST_VECTOR = GENERAL_REGISTERS, TRACKED_REGISTERS = 32 };
enum { STATUS_FLAGS = 0x8d5, ZERO_FLAG = 0x40 };

static inline uint32_t register_bit(unsigned number)
{
    return number < TRACKED_REGISTERS ? 1U << number : 0;
}

static inline uint32_t address_registers(struct address address)
{
    return register_bit(address.base) | register_bit(address.index);
}

enum operand_type { OPERAND_NONE, OPERAND_REGISTER, OPERAND_MEMORY, OPERAND_IMMEDIATE };

struct operand {
    uint8_t type, size;
    uint8_t number; /* of a register, or NO_REGISTER for one that is not tracked */
    bool is_high_byte;
};

struct instruction {
    uint32_t at;
    uint8_t length, flow, condition;
    uint8_t relative_field;          /* where the offset of a rip-relative operand lies in it, or 0 */
    int64_t target;                  /* of a direct jump or call, or of that operand; else -1 */
    struct instruction *destination; /* of a direct jump within the function */
    int64_t immediate;
    ZydisMnemonic mnemonic;
    struct operand operands[3];

    struct address address; /* of the memory operand, lea's included */
    uint8_t access_size;    /* 0 unless those bytes are surely touched, and could be the heap's */
    bool loads, stores;     /* through any operand */
    uint8_t repeat_prefix;  /* of a string instruction */
    bool is_string;         /* then `condition` is its opcode for bytes, and `immediate` its unit */
    bool sets_by_condition, moves_by_condition;
    bool is_thread_local;
    bool is_padding;
    bool is_implausible; /* in a program: most likely data */
    bool is_barrier;     /* what is valid may change here */

    uint32_t reads, writes, replaces; /* registers; the last loses all of the old value */
    uint16_t tests_flags, changes_flags, replaces_flags;

    /* Before it runs. */
    uint32_t live;
    uint16_t live_flags;
    bool is_in_module, is_on_stack; /* what it touches is, by where its base has just come from */
    uint32_t untested;              /* registers whose value may be unset */
    bool has_constants;             /* in registers: a mask, or both sides of a choice */
    struct operand tested_argument; /* of a call: one that the callee is known to branch on */
    bool prints_arguments;
    bool decides; /* what it loads or compares is tested for being unset */

    bool has_tests;     /* or other added code, so it must run in the copy */
    bool is_moved_call; /* is made from the copy, which pushes the original return address */
    uint32_t copy;
};

/* The instructions of one function. */
struct listing {
    struct instruction *items;
    size_t count, capacity;
};

/* False if it has bytes that are no instruction, or one that cannot be moved. Those of a gap are skipped. */
bool listing_decode(struct listing *listing, const struct image *image, const struct function *function);

/* NULL if none begins there. */
struct instruction *listing_find(const struct listing *listing, int64_t address);

#define EACH_INSTRUCTION(it, listing)                                                                        \
    for (struct instruction *it = (listing)->items; it < (listing)->items + (listing)->count; it++)

static inline uint32_t instruction_end(const struct instruction *instruction)
{
    return instruction->at + instruction->length;
}

static inline bool instruction_falls_through(const struct instruction *instruction)
{
    return instruction->flow < FLOW_JUMP;
}

static inline bool instruction_jumps_directly(const struct instruction *instruction)
{
    return instruction->flow >= FLOW_BRANCH && instruction->flow <= FLOW_JUMP;
}

static inline bool instruction_calls_directly(const struct instruction *instruction)
{
    return instruction->flow == FLOW_CALL && instruction->operands[0].type == OPERAND_IMMEDIATE;
}

static inline bool operand_is_register(const struct operand *operand, unsigned number)
{
    return operand->type == OPERAND_REGISTER && operand->number == number;
}

static inline bool address_is_in_frame(struct address address, const struct function *function)
{
    return address.base == RSP || (address.base == RBP && function->has_frame_pointer);
}

static inline bool instruction_may_touch_heap(const struct instruction *instruction,
                                              const struct function *function)
{
    return instruction->is_string ||
           (instruction->access_size && !address_is_in_frame(instruction->address, function));
}
