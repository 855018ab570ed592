/* The entries of .eh_frame, one for each function. Nothing outside `bounds` is read. */
#pragma once

#include "base/dwarf/reader.h"

/* What the entries of several functions share. */
struct common_entry {
    uint64_t code_unit, data_unit, return_register;
    unsigned address_encoding, handlers_encoding;
    bool has_augmentation, is_signal;
    struct reader instructions;
};

struct frame_entry {
    struct common_entry common;
    uintptr_t function;
    size_t length;
    struct reader augmentation; /* the address of its table of exception handlers, in `handlers_encoding` */
    struct reader instructions;
};

/* A function's start and its entry, both counted from .eh_frame_hdr. */
typedef int32_t __attribute__((aligned(1))) entry_index_row[2];

/* The sorted table in .eh_frame_hdr. `*count` is 0 if there is none. */
const entry_index_row *entry_index(struct range bounds, uintptr_t header, size_t *count);

bool entry_read(struct range bounds, uintptr_t address, struct frame_entry *entry);
