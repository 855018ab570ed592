/* The functions of a Tcl that binds its own calls, which the Tcl preload overwrites with jumps. The rewriter
 * must leave them as they are. */
#pragma once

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
