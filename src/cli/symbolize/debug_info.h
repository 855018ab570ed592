/* From an address to functions, files and lines, by DWARF. */
#pragma once

#include "base/protocols/symbols.h"
#include "cli/symbolize/range_table.h"

#include <elfutils/libdw.h>

/* Any string may be NULL. All belong to libdw. */
struct debug_frame {
    const char *name, *linkage_name;
    const char *folder, *file; /* a relative file starts from the folder */
    int line;
};

/* Indexes the compilation units by their own ranges. libdwfl needs .debug_aranges, which clang leaves out. */
void debug_info_read_units(Dwarf *dwarf, struct range_table *units);

/* Fills in the frames, innermost first, and returns their number. */
size_t debug_info_frames(const struct range_table *units, uint64_t address,
                         struct debug_frame frames[SYMBOL_MOST_INLINED]);

/* The function that has the frame at this address, or NULL. */
Dwarf_Die *debug_info_function(const struct range_table *units, uint64_t address);
