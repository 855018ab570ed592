/* The packet or frame whose fill an unset value is. */
#pragma once

#include "base/protocols/unset_fill.h"
#include "base/system/arch.h"

struct origin {
    unsigned key;
    bool is_exact; /* the value's own bytes there are known */

    /* For a packet. The address is negated, or the leak scan would take it for the program's. */
    uint32_t stack_id;
    uintptr_t negated_address;

    /* For a frame: its function, and while it lasts where that is, and the bytes' offsets from its
     * registers. */
    uintptr_t function, pc;
    intptr_t from_base, from_fp, from_sp;
};

/* What holds this address, and so which fill it got. `at` is where the thread is. False for memory with no
 * fill. */
bool origin_at(uintptr_t address, const struct registers *at, struct origin *origin);

/* For a copy of `size` bytes. True if something speaks for the origin beyond the key: it still holds that
 * fill, or no other has had the key. */
bool origin_of_copy(unsigned key, size_t size, const struct registers *at, struct origin *origin);
