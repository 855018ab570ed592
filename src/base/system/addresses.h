/* Ranges and pages of the address space, and whether they can be read. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

struct range {
    uintptr_t begin, end;
};

static inline bool range_holds(struct range range, uintptr_t address)
{
    return address - range.begin < range.end - range.begin;
}

size_t page_size(void);

static inline struct range page_of(uintptr_t address)
{
    return (struct range){round_down(address, page_size()), round_down(address, page_size()) + page_size()};
}

/* These ask the kernel, so they cost a system call. Where a sandbox forbids it, both are false. */
bool address_is_readable(uintptr_t address);
bool address_is_unreadable(uintptr_t address);

/* At worst one such call for each page. True where a sandbox forbids it. */
bool range_is_readable(struct range range);
