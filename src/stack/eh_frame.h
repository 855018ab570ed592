/* Finds in .eh_frame how to get from a frame to its caller. */
#pragma once

#include "base/system/mapping.h"

/* The frame base (DWARF's CFA) is the caller's stack pointer. */
enum base_rule {
    BASE_UNKNOWN,
    BASE_FROM_SP,
    BASE_FROM_FP,
    BASE_LOADED_FROM_FP, /* a function that realigns its stack */
    BASE_COMPUTED,       /* from another register, or by an expression */
    BASE_SIGNAL,         /* the kernel's signal frame */
};

enum save_rule { SAVE_UNCHANGED, SAVE_AT_BASE, SAVE_AT_FP, SAVE_LOST };

struct saved_register {
    enum save_rule rule;
    int32_t offset;
};

struct frame_row {
    enum base_rule base;
    int32_t base_offset;
    /* For BASE_COMPUTED: where the expression lies, behind its length; or else 0, and the register. */
    uintptr_t base_expression;
    uint8_t base_register;
    struct saved_register fp, return_address;
    int32_t saves_begin, saves_end; /* from the base: where the frame keeps its caller's registers */
};

/* `header` is .eh_frame_hdr. Nothing outside `bounds` is read. Gives the function's start, or 0. */
uintptr_t eh_frame_find(struct range bounds, uintptr_t header, uintptr_t pc, struct frame_row *row);
