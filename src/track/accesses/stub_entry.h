/* Where the stubs of rewritten code come into the library. Nothing that the program can see is changed. */
#pragma once

#include "base/protocols/rewritten.h"
#include "base/system/mapping.h"
#include "stack/depot.h"

/* What stub_entry has pushed. */
struct stub_frame {
    uintptr_t registers[GENERAL_REGISTERS + 1]; /* the program's, and MODULE_BIAS */
    uint64_t flags;
    const struct stub_tail *tail; /* the return address */
};

INTERNAL void stub_entry(void);

/* Whether this processor can run it. */
bool stub_entry_works(void);

static inline uintptr_t stub_address(const struct stub_frame *frame, struct address address)
{
    return (address.base == NO_REGISTER ? 0 : frame->registers[address.base]) +
           (address.index == NO_REGISTER ? 0 : frame->registers[address.index] * address.scale) +
           address.offset;
}

/* Where the low half of a vector register is saved. */
static inline uintptr_t stub_vector(const struct stub_frame *frame, unsigned number)
{
    return round_down((uintptr_t)frame, 16) - 16 * (16 - (size_t)number);
}

static inline uintptr_t stub_original(const struct stub_frame *frame, const struct check *check)
{
    return frame->registers[MODULE_BIAS] + frame->tail->original + check->delay;
}

/* The program's registers, and behind them the red zone if its function has a use for that. */
static inline struct range stub_roots(const struct stub_frame *frame)
{
    return (struct range){(uintptr_t)frame,
                          frame->tail->checks->size ? frame->registers[RSP] : (uintptr_t)(frame + 1)};
}

/* The program's stack at the instruction that this check is for. */
const struct stack *stub_stack(const struct stub_frame *frame, const struct check *check);
