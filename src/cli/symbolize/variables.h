/* Names the variable or member that lies at some bytes of a frame or a packet, by DWARF. */
#pragma once

#include "base/text/text.h"

#include <elfutils/libdw.h>

/* The bytes' offsets from what a frame can be based on. */
struct frame_offsets {
    int64_t from_base, from_fp, from_sp;
};

/* Both look in `function` at `address`, and add nothing to `name` unless they are sure. */
void variables_name_in_frame(Dwarf_Die *function, uint64_t address, struct frame_offsets offsets,
                             struct text *name);
void variables_name_in_packet(Dwarf_Die *function, uint64_t address, uint64_t size, uint64_t offset,
                              struct text *name);
