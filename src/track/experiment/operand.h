/* What the instruction that faulted does to memory. The processor tells only one address of it. */
#pragma once

#include "base/system/arch.h"

enum { WIDEST_OPERAND = 64 };

struct operand {
    uintptr_t address; /* the first byte; or the faulting one, if the width is not known */
    size_t width;      /* 0 for all but the common instructions of x86-64 */
    bool reads, writes;
};

struct operand operand_at_fault(uintptr_t faulting_address, const ucontext_t *context);
