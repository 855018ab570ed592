/* Standing in for a library's functions without exporting their names. Programs ask for such names, by weak
 * symbols or dlsym, to learn whether the library is there; so they must exist only if it is. */
#pragma once

#include "base/glibc/dynamic.h"

struct rebinding {
    const char *name;
    any_function *replacement;
    uintptr_t original; /* filled in; 0 if the library lacks it */
};

/* Redirects the modules that are loaded, and all later lookups. The library's own calls stay with it. Call
 * before the program has threads. */
void rebinding_apply(const struct link_map *library, struct rebinding *rows, size_t count);

/* Changes a word of a module whose headers are known, even if the loader has made it read-only. */
void rebinding_store(const struct dynamic_module *module, uintptr_t *word, uintptr_t value);
