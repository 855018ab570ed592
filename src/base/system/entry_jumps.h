/* Diverts functions that no preload can come before, by overwriting their first bytes with a jump. Only on
 * x86-64: elsewhere nothing has room for one. */
#pragma once

#include "base/glibc/dynamic.h"

struct entry_jump {
    uint8_t *entry;   /* NULL to leave this one out */
    void *target;     /* anywhere */
    bool is_wrapped;  /* the target goes on to the function itself */
    void *original;   /* the way there, once prepared */
    const void *stub; /* what the jump leads to, once prepared */
};

/* The function, if the module defines it and it has room for a jump, counting the padding behind it. */
uint8_t *entry_with_room(const struct dynamic_module *module, const char *name);

/* Whether the function does nothing but jump to the other. */
bool entry_only_jumps(const uint8_t *entry, const void *other);

/* For functions of one module. False if not all of them can be diverted. No code is changed yet. */
bool entry_jumps_prepare(struct entry_jump *jumps, size_t count);

/* Only while none of them runs. The entries must be within 1 GiB of those that were prepared. */
void entry_jumps_write(const struct entry_jump *jumps, size_t count);
