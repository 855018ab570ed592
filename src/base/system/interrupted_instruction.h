/* What the instruction at which a signal came does with its operands. */
#pragma once

#include "base/system/arch.h"

/* By its number in DWARF, which is below ARCH_GENERAL_REGISTERS. */
static inline uintptr_t arch_dwarf_register(const ucontext_t *context, unsigned number)
{
#if defined(__x86_64__)
    static const uint8_t older[] = {REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP};
    number = number < 8 ? older[number] : number - 8;
#endif
    return arch_context_general(context)[number];
}

/* For a fault that came without its address: the processor gives none for an address that no process can
 * have, or for one that a vector instruction finds misaligned. 0 if the instruction does not tell either. */
uintptr_t instruction_refused_address(const ucontext_t *context);

/* False if it may call, return, move the frame or enter the kernel, and wherever that cannot be told. */
bool instruction_stays_in_function(const ucontext_t *context);

#if defined(__x86_64__)

enum { PREFIX_SHORT = 0x66, PREFIX_DOUBLE = 0xf2, PREFIX_SINGLE = 0xf3 };

struct instruction {
    const uint8_t *next;  /* after the opcode: the ModRM byte */
    unsigned map, opcode; /* map 1 is what follows the escape byte */
    unsigned prefix;
    bool is_wide;
    bool may_be_masked; /* AVX-512 */
    unsigned base_high, index_high;
    size_t vector;
};

struct instruction instruction_at(const ucontext_t *context);

/* Of its memory operand. With a register as the operand, this is its value. */
uintptr_t instruction_address(const struct instruction *it, const ucontext_t *context);

#endif
