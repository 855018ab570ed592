/* The functions that a loaded module takes from others, by its relocations. */
#pragma once

#include "base/glibc/dynamic.h"

struct import {
    const char *name;
    uintptr_t *slot; /* where the loader puts the address */
    size_t symbol_index;
    bool is_in_got; /* else it is a pointer of the module's own, as in a virtual table */
};

void imports_visit(const struct dynamic_module *module,
                   void (*visit)(const struct import *import, void *context), void *context);

/* Whether the module asks for that version of a function. */
bool imports_have_version(const struct dynamic_module *module, const char *name, const char *version);
