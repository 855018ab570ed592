#include "track/experiment/operand.h"

#if defined(__x86_64__)

enum { REX_B = 1, REX_X = 2, REX_W = 8, ESCAPE = 0x0f, SHORT = 0x66, DOUBLE = 0xf2, SINGLE = 0xf3 };

struct instruction {
    const unsigned char *next; /* after the opcode: the ModRM byte */
    unsigned map, opcode;      /* map 1 is what follows ESCAPE */
    unsigned prefix, rex;
    size_t vector;
};

static void take_vex(struct instruction *it, bool is_long)
{
    static const unsigned char prefixes[] = {0, SHORT, SINGLE, DOUBLE};
    unsigned first = *it->next++;
    unsigned last = is_long ? *it->next++ : first;
    it->map = is_long ? first & 31 : 1;
    it->rex = is_long ? (~first >> 5 & (REX_B | REX_X)) | (last >> 4 & REX_W) : 0;
    it->prefix = prefixes[last & 3];
    it->vector = last & 4 ? 32 : 16;
}

static struct instruction take_opcode(const unsigned char *code)
{
    enum { LOCK = 0xf0, LONG_VEX = 0xc4, SHORT_VEX = 0xc5 };
    struct instruction it = {.next = code, .vector = 16};
    unsigned byte;
    while ((byte = *it.next++) == SHORT || byte == DOUBLE || byte == SINGLE || byte == LOCK)
        it.prefix = byte == LOCK ? it.prefix : byte;
    if (byte >> 4 == 4) {
        it.rex = byte;
        byte = *it.next++;
    }
    if (byte == LONG_VEX || byte == SHORT_VEX)
        take_vex(&it, byte == LONG_VEX);
    else
        it.map = byte == ESCAPE;
    it.opcode = it.map ? *it.next++ : byte;
    return it;
}

static size_t integer_width(const struct instruction *it)
{
    size_t full = it->rex & REX_W ? 8 : it->prefix == SHORT ? 2 : 4;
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
    size_t integer = it->rex & REX_W ? 8 : 4;
    size_t scalar = it->prefix == SINGLE ? 4 : it->prefix == DOUBLE ? 8 : 0;
    switch (it->map == 1 ? it->opcode : 0) {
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
        return it->prefix == SHORT ? 8 : 4;
    case 0x6e: /* moves of integers */
    case 0x7e:
        return it->prefix == SINGLE ? 8 : integer;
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

static uintptr_t general_register(const ucontext_t *context, unsigned number, bool is_extended)
{
    static const unsigned char first[] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX,
                                          REG_RSP, REG_RBP, REG_RSI, REG_RDI};
    return context->uc_mcontext.gregs[is_extended ? REG_R8 + number : first[number]];
}

static intptr_t displacement(const unsigned char *code, unsigned mode)
{
    if (mode < 2)
        return mode ? (int8_t)code[0] : 0;
    return (int32_t)(code[0] | code[1] << 8 | code[2] << 16 | (uint32_t)code[3] << 24);
}

/* An address relative to the instruction comes out wrong, but none of those is in the heap. */
static uintptr_t address_of(const struct instruction *it, const ucontext_t *context)
{
    enum { HAS_INDEX = 4, NO_INDEX = 4, NO_BASE = 5 };
    const unsigned char *code = it->next;
    unsigned mode = *code >> 6;
    unsigned base = *code++ & 7;
    uintptr_t address = 0;
    if (base == HAS_INDEX) {
        unsigned index = *code >> 3 & 7;
        if (index != NO_INDEX || it->rex & REX_X)
            address = general_register(context, index, it->rex & REX_X) << (*code >> 6);
        base = *code++ & 7;
    }
    if (!mode && base == NO_BASE)
        return address + displacement(code, 2);
    return address + general_register(context, base, it->rex & REX_B) + displacement(code, mode);
}

static void decode(struct operand *operand, const ucontext_t *context)
{
    struct instruction it = take_opcode((const unsigned char *)arch_context_registers(context).pc);
    size_t integer = integer_width(&it);
    size_t width = integer ? integer : vector_width(&it);
    uintptr_t address = width ? address_of(&it, context) : 0;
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
