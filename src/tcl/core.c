#include "tcl/core.h"

#include "tcl/diversion.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct core core;

static struct dynamic_module module;

/* Called under the loader's lock, which orders threads that race to be first. */
static bool note_if_tcl(const struct dynamic_module *candidate, void *unused)
{
    (void)unused;
    if (!module.entries && dynamic_symbol(candidate, TCL_IDENTIFYING_FUNCTION))
        module = *candidate;
    return module.entries;
}

void *core_function(const char *name)
{
    void *function = diversion_original(name);
    function = function ? function : dynamic_resolve(&module, name);
    if (function)
        return function;
    const char *const parts[] = {"libckalloc-tcl.so: no Tcl library with ", name, " is loaded\n"};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (write(STDERR_FILENO, parts[i], strlen(parts[i])) < 0)
            break;
    abort();
}

/* If Tcl keeps its inner calls to itself, its own allocator would be handed our packets to free. */
static bool is_replaceable(void)
{
    if (diversion_original("Tcl_Init"))
        return true;
    CORE_AS(void(void *), "Tcl_Free")(NULL);
    return load_relaxed(&core.calls_our_free);
}

COLD enum core_mode core_adopt(void)
{
    dynamic_any_module(note_if_tcl, NULL);
    int major;
    CORE(Tcl_GetVersion)(&major, NULL, NULL, NULL);
    store_relaxed(&core.size_mask, major < 9 ? UINT_MAX : SIZE_MAX);
    const char *obstacle =
        is_replaceable() ? NULL : "has TCL_MEM_DEBUG, or binds its own calls and could not be diverted";
    enum core_mode mode = ck_private_adopt_tcl(module.path, obstacle) ? CORE_TRACKED : CORE_LEFT_ALONE;
    store_release(&core.mode, mode);
    return mode;
}

/* Its own start is the one moment at which Tcl is loaded and has certainly allocated nothing. */
void ck_private_tcl_sees_module(uintptr_t code)
{
    int saved_errno = errno;
    struct dynamic_module tcl;
    if (!module.entries && dynamic_module_at(code, &tcl) && *tcl.path && diversion_suits(&tcl) &&
        ck_private_adopt_tcl(tcl.path, NULL) && diversion_install(&tcl))
        module = tcl;
    errno = saved_errno;
}
