#include "tcl/diversion.h"

#include "base/protocols/tcl_functions.h"
#include "base/system/entry_jumps.h"

#include <string.h>

static struct entry_jump jumps[COUNT_OF(tcl_functions)];
static bool is_installed;

static bool only_jumps(const struct dynamic_module *tcl, const char *from, const char *to)
{
    return entry_only_jumps(dynamic_resolve(tcl, from), dynamic_resolve(tcl, to));
}

/* A compiler that had inlined the allocator anywhere, out of our reach, would have done so here first. */
bool diversion_suits(const struct dynamic_module *tcl)
{
    return only_jumps(tcl, "Tcl_Free", "TclpFree") && only_jumps(tcl, "Tcl_AttemptAlloc", "TclpAlloc") &&
           only_jumps(tcl, "Tcl_AttemptRealloc", "TclpRealloc");
}

bool diversion_install(const struct dynamic_module *tcl)
{
    struct dynamic_module own = dynamic_module_of(dynamic_own_module());
    for (size_t i = 0; i < COUNT_OF(tcl_functions); i++) {
        jumps[i] = (struct entry_jump){.entry = entry_with_room(tcl, tcl_functions[i].name),
                                       .target = dynamic_resolve(&own, tcl_functions[i].name),
                                       .is_wrapped = tcl_functions[i].role == WRAPPED};
        if (!jumps[i].entry && tcl_functions[i].role != OPTIONAL)
            return false;
    }
    is_installed = entry_jumps_prepare(jumps, COUNT_OF(jumps));
    if (is_installed)
        entry_jumps_write(jumps, COUNT_OF(jumps));
    return is_installed;
}

void *diversion_original(const char *name)
{
    for (size_t i = 0; is_installed && i < COUNT_OF(tcl_functions); i++)
        if (strcmp(tcl_functions[i].name, name) == 0)
            return jumps[i].original;
    return NULL;
}
