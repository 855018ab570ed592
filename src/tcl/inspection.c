/* Tcl's C functions for looking at the heap, most of which do nothing in a stock build. */
#include "tcl/core.h"

/* After tcl.h, whose macros it then leaves alone. */
#define CK_MEM_DEBUG
#include "ckalloc.h"

#include <inttypes.h>
#include <stdio.h>

INTERPOSE(void, own_validate, "Tcl_ValidateAllMemory", (const char *file, int line))
{
    if (core_is_tracked())
        ck_private_validate(TCL_CALL("Tcl_ValidateAllMemory", file, line));
    else
        CORE_AS(own_validate, "Tcl_ValidateAllMemory")(file, line);
}

INTERPOSE(int, own_dump, "Tcl_DumpActiveMemory", (const char *path))
{
    if (!core_is_tracked())
        return CORE_AS(own_dump, "Tcl_DumpActiveMemory")(path);
    return ck_dump_active_memory(path) == 0 ? TCL_OK : TCL_ERROR;
}

/* Tcl itself has no function of this name, so it is also how libckalloc.so tells that we are loaded. */
INTERPOSE(int, own_display, "Tcl_DisplayMemory", (const char *path))
{
    return own_dump(path);
}

static void append_row(Tcl_DString *list, const struct ck_size_class *row)
{
    char text[7 * sizeof "18446744073709551615"];
    snprintf(text, sizeof text,
             "%" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64,
             row->block_size, row->free_blocks, row->allocations, row->frees, row->requested_bytes,
             row->locks, row->waits);
    CORE(Tcl_DStringAppendElement)(list, text);
}

/* Tcl has a list for each thread and one named "shared". Our counts are for all threads together. */
INTERPOSE(void, own_get_info, "Tcl_GetMemoryInfo", (Tcl_DString * list))
{
    if (!core_is_tracked()) {
        CORE_AS(own_get_info, "Tcl_GetMemoryInfo")(list);
        return;
    }
    struct ck_memory_info info;
    if (ck_get_memory_info(&info, sizeof info) != 0)
        return;
    CORE(Tcl_DStringStartSublist)(list);
    CORE(Tcl_DStringAppendElement)(list, "shared");
    for (size_t i = 0; i < info.size_class_count; i++)
        append_row(list, &info.size_classes[i]);
    CORE(Tcl_DStringEndSublist)(list);
}
