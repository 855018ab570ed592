/* Function, file and line for a code address, from the helper process and then from a cache. */
#pragma once

#include "stack/module.h"

/* Unknown names are empty. */
struct symbol {
    const char *function, *linkage_name, *file;
    unsigned line;
    bool is_users; /* not the system's code, nor the language's */
};

struct location {
    uint64_t key;
    unsigned count;
    struct symbol symbols[]; /* innermost inlined function first */
};

/* NULL if the helper cannot be asked. */
const struct location *symbols_locate(const struct module *module, uintptr_t offset);

/* The name of a variable or member, or NULL. base/protocols/symbolizer_protocol.h has the questions. */
const char *symbols_ask_name(const struct module *module, uintptr_t offset, const char *question);

/* Why file and line are missing, the first time that this is asked after they were; otherwise NULL. */
const char *symbols_take_problem(void);

/* Before a chroot puts the symbolizer out of reach. */
void symbols_start_early(void);

/* In a forked child, which must not talk on its parent's socket. */
void symbols_after_fork(void);
