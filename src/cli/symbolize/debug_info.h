/* From an address to functions, files and lines, by DWARF. */
#pragma once

#include "base/protocols/symbolizer_protocol.h"
#include "cli/symbolize/range_table.h"

#include <elfutils/libdw.h>

/* Any string may be NULL. All belong to libdw. */
struct debug_frame {
    const char *name, *linkage_name;
    const char *folder, *file; /* a relative file starts from the folder */
    int line;
};

/* All zeroes stands for a module without any. */
struct debug_info {
    struct unit *units;
    size_t unit_count;
    struct range_table ranges; /* by index in `units` */
};

/* Indexes the compilation units by their own ranges. libdwfl needs .debug_aranges, which clang leaves out. */
struct debug_info debug_info_read(Dwarf *dwarf);

/* Fills in the frames, innermost first, and returns their number. */
size_t debug_info_frames(struct debug_info *info, uint64_t address,
                         struct debug_frame frames[SYMBOL_MOST_INLINED]);

/* The function that has the frame at this address, or NULL. */
Dwarf_Die *debug_info_function(struct debug_info *info, uint64_t address);
