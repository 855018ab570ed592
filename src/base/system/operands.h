/* The registers of an interrupted instruction, by the numbers that DWARF and the instruction itself use. */
#pragma once

#include "base/system/arch.h"
#include "base/system/mapping.h"

#include <string.h>

/* `number` is below ARCH_GENERAL_REGISTERS. */
static inline uintptr_t arch_dwarf_register(const ucontext_t *context, unsigned number)
{
#if defined(__x86_64__)
    static const uint8_t older[] = {REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP};
    number = number < 8 ? older[number] : number - 8;
#endif
    return arch_context_general(context)[number];
}

#if defined(__x86_64__)

/* The prefixes and the opcode of an instruction, as far as they bear on its memory operand. */
struct opcode {
    unsigned byte, base_high, index_high, short_offset_unit;
    bool is_extended;
};

static inline const uint8_t *arch_read_opcode(const uint8_t *code, struct opcode *opcode)
{
    enum { MOST_PREFIXES = 4, VEX_SHORT = 0xc5, VEX = 0xc4, EVEX = 0x62, ESCAPE = 0x0f };
    for (int i = 0; i < MOST_PREFIXES && *code && strchr("\x66\xf0\xf2\xf3\x2e\x36\x3e\x26", *code); i++)
        code++;
    unsigned high = (*code & 0xf0) == 0x40 ? *code++ : 0;
    *opcode = (struct opcode){.short_offset_unit = *code == EVEX ? 16U << (code[3] >> 5 & 3) : 1};
    opcode->is_extended = *code == VEX_SHORT || *code == VEX || *code == EVEX || *code == ESCAPE;
    if (*code == VEX || *code == EVEX)
        high = ~(unsigned)code[1] >> 5;
    if (*code == ESCAPE)
        code += code[1] == 0x38 || code[1] == 0x3a ? 2 : 1;
    else if (opcode->is_extended)
        code += *code == VEX_SHORT ? 2 : *code == VEX ? 3 : 4;
    opcode->base_high = (high & 1) * 8;
    opcode->index_high = (high & 2) * 4;
    opcode->byte = *code;
    return code + 1;
}

static inline uintptr_t arch_encoded_register(const ucontext_t *context, unsigned number)
{
    static const uint8_t dwarf[] = {0, 2, 1, 3, 7, 6, 4, 5};
    return arch_dwarf_register(context, number < 8 ? dwarf[number] : number);
}

/* `code` is at the ModRM byte. With a register as the operand, this is its value. */
static inline uintptr_t arch_operand_address(const ucontext_t *context, const struct opcode *opcode,
                                             const uint8_t *code)
{
    enum { HAS_INDEX = 4, NO_INDEX = 4, NO_BASE = 5 };
    unsigned mode = *code >> 6;
    unsigned base = *code++ & 7;
    uintptr_t address = 0;
    if (mode != 3 && base == HAS_INDEX) {
        unsigned index = (*code >> 3 & 7) + opcode->index_high;
        address = index == NO_INDEX ? 0 : arch_encoded_register(context, index) << (*code >> 6);
        base = *code++ & 7;
    } else if (mode == 0 && base == NO_BASE) {
        address = (uintptr_t)code + sizeof(int32_t);
    }
    int32_t offset;
    __builtin_memcpy(&offset, code, sizeof offset);
    if (mode == 0 && base == NO_BASE)
        return address + offset;
    address += arch_encoded_register(context, base + opcode->base_high);
    return address + (mode == 1 ? (intptr_t)(int8_t)*code * opcode->short_offset_unit : mode == 2 ? offset : 0);
}

static inline uintptr_t arch_word_if_readable(uintptr_t address)
{
    return address % 8 == 0 && address_is_readable(address) ? *(const uintptr_t *)address : address;
}

/* For a fault that came without its address: the processor gives none for an address that no process can
 * have, or for one that a vector instruction finds misaligned. 0 if the instruction does not tell either. */
static inline uintptr_t arch_refused_address(const ucontext_t *context)
{
    enum { LONGEST = 15, INDIRECT = 0xff, CALL = 2, JUMP = 4, RETURN = 0xc3, LEAVE = 0xc9 };
    const greg_t *saved = context->uc_mcontext.gregs;
    if (!address_is_readable(saved[REG_RIP]) || !address_is_readable(saved[REG_RIP] + LONGEST))
        return 0;
    struct opcode opcode;
    const uint8_t *code = arch_read_opcode((const uint8_t *)saved[REG_RIP], &opcode);
    uintptr_t address = arch_operand_address(context, &opcode, code);
    bool is_in_memory = *code >> 6 != 3;
    if (opcode.is_extended)
        return is_in_memory && (address >> ADDRESS_BITS || (address % 64 && address_is_readable(address)))
                   ? address
                   : 0;
    switch (opcode.byte) {
    case RETURN:
        address = arch_word_if_readable(saved[REG_RSP]);
        break;
    case LEAVE:
        address = saved[REG_RBP];
        break;
    case 0xa4 ... 0xa7: /* movs, cmps */
        address = (uintptr_t)saved[REG_RSI] >> ADDRESS_BITS ? saved[REG_RSI] : saved[REG_RDI];
        break;
    case 0xaa ... 0xab: /* stos */
    case 0xae ... 0xaf: /* scas */
        address = saved[REG_RDI];
        break;
    case INDIRECT:
        if (is_in_memory && ((*code >> 3 & 7) == CALL || (*code >> 3 & 7) == JUMP))
            address = arch_word_if_readable(address);
        break;
    case 0x00 ... 0x3b: /* arithmetic */
    case 0x63:
    case 0x69:
    case 0x6b:
    case 0x80 ... 0x8f: /* moves, and arithmetic with a constant */
    case 0xc0 ... 0xc1:
    case 0xc6 ... 0xc7:
    case 0xd0 ... 0xdf: /* shifts, x87 */
    case 0xf6 ... 0xf7:
    case 0xfe:
        break;
    default:
        return 0;
    }
    return address >> (ADDRESS_BITS - 1) ? address : 0;
}

#else

/* An emulator gives no address for one that no process can have. The base register is near enough. */
static inline uintptr_t arch_refused_address(const ucontext_t *context)
{
    uint32_t instruction = arch_faulting_transfer(context);
    uintptr_t base = instruction ? arch_dwarf_register(context, instruction >> 5 & 31) : 0;
    return base >> ADDRESS_BITS ? base : 0;
}

#endif
