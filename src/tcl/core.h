/* The Tcl library that this process has loaded. We do not link it: it may come late, RTLD_LOCAL, in version 8
 * or 9, or never. */
#pragma once

#include "preload/for_tcl.h"
#include "preload/next.h"

#include <tcl.h>

enum core_mode {
    CORE_UNSEEN,
    CORE_LEFT_ALONE, /* every call goes on to Tcl's own function */
    CORE_TRACKED,
};

extern INTERNAL struct core {
    enum core_mode mode;
    size_t size_mask; /* Tcl 8 passes sizes as unsigned int, and leaves anything in the upper half */
    bool calls_our_free;
} core;

enum core_mode core_adopt(void);

/* Ask this first: the rest of this file counts on it. */
static inline bool core_is_tracked(void)
{
    enum core_mode mode = load_acquire(&core.mode);
    return likely(mode == CORE_TRACKED) || (mode == CORE_UNSEEN && core_adopt() == CORE_TRACKED);
}

void *core_function(const char *name);

/* Tcl's own definition of `name`, as a function of this type. */
#define CORE_AS(type, name) LOOKED_UP_ONCE(core_function, type, name)

/* Only for functions that Tcl 8 and 9 declare alike. A length is an int in one and a ptrdiff_t in the other,
 * and passing the wider type suits both. */
#define CORE(function) CORE_AS(function, #function)

#define TCL_CALL(name, file, line) (&(const struct tcl_call){name, CALLER_REGISTERS, file, line})
