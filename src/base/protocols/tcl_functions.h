/* The functions of a Tcl that binds its own calls, which the Tcl preload overwrites with jumps. The rewriter
 * must leave them as they are. */
#pragma once

#include "base/system/entry_jumps.h"

enum tcl_role {
    REPLACED,
    WRAPPED,  /* ours goes on to Tcl's */
    OPTIONAL, /* it is empty, and may have no room for a jump */
};

static const struct {
    char name[24];
    enum tcl_role role;
} tcl_functions[] = {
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

/* The code of a function that the module exports, or NULL. */
typedef const uint8_t *code_finder(const void *module, const char *name);

/* Whether this Tcl binds its own calls, in code of a shape that is safe to divert. A compiler that had
 * inlined the allocator anywhere, out of our reach, would have done so in these functions first. */
static inline bool tcl_functions_can_be_diverted(code_finder *code_of, const void *module)
{
    return entry_only_jumps(code_of(module, "Tcl_Free"), code_of(module, "TclpFree")) &&
           entry_only_jumps(code_of(module, "Tcl_AttemptAlloc"), code_of(module, "TclpAlloc")) &&
           entry_only_jumps(code_of(module, "Tcl_AttemptRealloc"), code_of(module, "TclpRealloc"));
}
