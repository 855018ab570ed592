#include "tcl/diversion.h"

#include "base/system/entry_jumps.h"

#include <string.h>

enum role {
    REPLACED,
    WRAPPED,  /* ours goes on to Tcl's */
    OPTIONAL, /* it is empty, and may have no room for a jump */
};

static const struct {
    char name[24];
    enum role role;
} functions[] = {
    {"TclpAlloc", REPLACED},
    {"TclpRealloc", REPLACED},
    {"TclpFree", REPLACED},
    {"Tcl_Alloc", REPLACED},
    {"Tcl_Realloc", REPLACED},
    {"Tcl_Free", REPLACED},
    {"Tcl_AttemptAlloc", REPLACED},
    {"Tcl_AttemptRealloc", REPLACED},
    {"Tcl_DbCkalloc", REPLACED},
    {"Tcl_DbCkrealloc", REPLACED},
    {"Tcl_DbCkfree", REPLACED},
    {"Tcl_AttemptDbCkalloc", REPLACED},
    {"Tcl_AttemptDbCkrealloc", REPLACED},
    {"Tcl_GetMemoryInfo", REPLACED},
    {"Tcl_DumpActiveMemory", OPTIONAL},
    {"Tcl_ValidateAllMemory", OPTIONAL},
    {"Tcl_InitMemory", OPTIONAL},
    {"Tcl_Init", WRAPPED},
    {"Tcl_Exit", WRAPPED},
    {"Tcl_Finalize", WRAPPED},
};

static struct entry_jump jumps[COUNT_OF(functions)];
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
    for (size_t i = 0; i < COUNT_OF(functions); i++) {
        jumps[i] = (struct entry_jump){.entry = entry_with_room(tcl, functions[i].name),
                                       .target = dynamic_resolve(&own, functions[i].name),
                                       .is_wrapped = functions[i].role == WRAPPED};
        if (!jumps[i].entry && functions[i].role != OPTIONAL)
            return false;
    }
    is_installed = entry_jumps_prepare(jumps, COUNT_OF(jumps));
    if (is_installed)
        entry_jumps_write(jumps, COUNT_OF(jumps));
    return is_installed;
}

void *diversion_original(const char *name)
{
    for (size_t i = 0; is_installed && i < COUNT_OF(functions); i++)
        if (strcmp(functions[i].name, name) == 0)
            return jumps[i].original;
    return NULL;
}
