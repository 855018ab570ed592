/* The registers of an interrupted instruction, by the numbers that DWARF and the instruction itself use. */
#pragma once

#include "base/system/arch.h"

/* `number` is below ARCH_GENERAL_REGISTERS. */
static inline uintptr_t arch_dwarf_register(const ucontext_t *context, unsigned number)
{
#if defined(__x86_64__)
    static const uint8_t older[] = {REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP};
    number = number < 8 ? older[number] : number - 8;
#endif
    return arch_context_general(context)[number];
}
