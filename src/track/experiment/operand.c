#include "track/experiment/operand.h"
#include "base/system/interrupted_instruction.h"

#if defined(__x86_64__)

static size_t integer_width(const struct instruction *it)
{
    size_t full = it->is_wide ? 8 : it->prefix == PREFIX_SHORT ? 2 : 4;
    size_t by_low_bit = it->opcode & 1 ? full : 1;
    switch (it->map << 8 | it->opcode) {
    case 0x00 ... 0x3f: /* arithmetic */
        return it->opcode % 8 < 4 ? by_low_bit : 0;
    case 0x69:
    case 0x6b:
    case 0x80 ... 0x8b: /* with a constant; test, xchg, mov */
    case 0xc0 ... 0xc1:
    case 0xc6 ... 0xc7:
    case 0xd0 ... 0xd3:
    case 0xf6 ... 0xf7:
    case 0xfe:
    case 0x1b0 ... 0x1b1: /* cmpxchg, xadd */
    case 0x1c0 ... 0x1c1:
        return by_low_bit;
    case 0xff: /* inc and dec; else call, jmp and push */
        return (*it->next >> 3 & 7) < 2 ? full : 8;
    case 0x63: /* the widening moves */
        return 4;
    case 0x1b6 ... 0x1b7:
    case 0x1be ... 0x1bf:
        return 1 + (it->opcode & 1);
    case 0x140 ... 0x14f: /* cmov, imul */
    case 0x1af:
        return full;
    default:
        return 0;
    }
}

static size_t vector_width(const struct instruction *it)
{
    size_t integer = it->is_wide ? 8 : 4;
    size_t scalar = it->prefix == PREFIX_SINGLE ? 4 : it->prefix == PREFIX_DOUBLE ? 8 : 0;
    switch (it->map == 1 && !it->may_be_masked ? it->opcode : 0) {
    case 0x10 ... 0x11: /* moves and arithmetic on floating point */
    case 0x28 ... 0x29:
    case 0x51 ... 0x59:
    case 0x5c ... 0x5f:
        return scalar ? scalar : it->vector;
    case 0x2c ... 0x2d: /* conversions */
    case 0x5a:
        return scalar;
    case 0x2a:
        return scalar ? integer : 0;
    case 0x2e ... 0x2f: /* comparisons */
        return it->prefix == PREFIX_SHORT ? 8 : 4;
    case 0x6e: /* moves of integers */
    case 0x7e:
        return it->prefix == PREFIX_SINGLE ? 8 : integer;
    case 0xd6:
        return 8;
    case 0x6f:
    case 0x74 ... 0x76:
    case 0x7f:
        return it->prefix ? it->vector : 0;
    default:
        return 0;
    }
}

static void decode(struct operand *operand, const ucontext_t *context)
{
    struct instruction it = instruction_at(context);
    size_t integer = integer_width(&it);
    size_t width = integer ? integer : vector_width(&it);
    uintptr_t address = width ? instruction_address(&it, context) : 0;
    if (operand->address - address >= width)
        return;
    operand->address = address;
    operand->width = width;
    bool is_move = !it.map && ((it.opcode | 1) == 0x89 || (it.opcode | 1) == 0xc7);
    operand->reads |= integer && !is_move;
}

#else

static void decode(struct operand *operand, const ucontext_t *context)
{
    (void)operand, (void)context;
}

#endif

struct operand operand_at_fault(uintptr_t faulting_address, const ucontext_t *context)
{
    bool writes = arch_fault_access(context) == ACCESS_WRITE;
    struct operand operand = {.address = faulting_address, .reads = !writes, .writes = writes};
    decode(&operand, context);
    return operand;
}
