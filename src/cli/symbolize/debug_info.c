#include "cli/symbolize/debug_info.h"

#include "cli/common/xalloc.h"

#include <dwarf.h>
#include <stdbool.h>
#include <stdlib.h>

enum { MOST_NESTING = 256 };

struct unit {
    Dwarf_Die lines;   /* holds the line table */
    Dwarf_Die entries; /* holds the functions; with split DWARF it is in another file */
    bool indexed;
    Dwarf_Die *functions;
    size_t function_count;
    struct range_table ranges; /* by index in `functions` */
};

/* Says whether there were any. */
static bool add_ranges(struct range_table *table, Dwarf_Die *die, size_t owner)
{
    size_t before = table->count;
    Dwarf_Addr base;
    Dwarf_Addr begin;
    Dwarf_Addr end;
    for (ptrdiff_t at = 0; (at = dwarf_ranges(die, at, &base, &begin, &end)) > 0;)
        if (begin > 1 && begin < end) /* linkers move discarded code to 0 or 1 */
            range_table_add(table, begin, end, 0, owner);
    return table->count > before;
}

struct debug_info debug_info_read(Dwarf *dwarf)
{
    struct debug_info info = {0};
    Dwarf_CU *current = NULL;
    Dwarf_Die die;
    while (dwarf_get_units(dwarf, current, &current, NULL, NULL, &die, NULL) == 0) {
        if (!die.addr || !add_ranges(&info.ranges, &die, info.unit_count))
            continue;
        info.units = with_room(info.units, info.unit_count, sizeof *info.units);
        info.units[info.unit_count++] = (struct unit){.lines = die, .entries = die};
    }
    range_table_sort(&info.ranges);
    return info;
}

static struct unit *unit_at(struct debug_info *info, uint64_t address)
{
    size_t index;
    return range_table_find(&info->ranges, address, &index) ? &info->units[index] : NULL;
}

/* Functions also hide in namespaces, in classes and in each other. */
static void index_functions(struct unit *unit, Dwarf_Die *parent, int depth)
{
    Dwarf_Die die;
    if (depth > MOST_NESTING || dwarf_child(parent, &die) != 0)
        return;
    do {
        int tag = dwarf_tag(&die);
        if (tag == DW_TAG_subprogram && add_ranges(&unit->ranges, &die, unit->function_count)) {
            unit->functions = with_room(unit->functions, unit->function_count, sizeof *unit->functions);
            unit->functions[unit->function_count++] = die;
        }
        if (tag != DW_TAG_inlined_subroutine && tag != DW_TAG_enumeration_type)
            index_functions(unit, &die, depth + 1);
    } while (dwarf_siblingof(&die, &die) == 0);
}

static Dwarf_Die *function_at(struct unit *unit, uint64_t address)
{
    if (!unit->indexed) {
        uint8_t type;
        Dwarf_Die split;
        if (dwarf_cu_info(unit->lines.cu, NULL, &type, NULL, &split, NULL, NULL, NULL) == 0 &&
            type == DW_UT_skeleton && split.addr)
            unit->entries = split;
        index_functions(unit, &unit->entries, 0);
        range_table_sort(&unit->ranges);
        unit->indexed = true;
    }
    size_t index;
    return range_table_find(&unit->ranges, address, &index) ? &unit->functions[index] : NULL;
}

Dwarf_Die *debug_info_function(struct debug_info *info, uint64_t address)
{
    struct unit *unit = unit_at(info, address);
    return unit ? function_at(unit, address) : NULL;
}

/* Finds the call, inlined directly into `scope`, that holds the address. */
static bool find_inlined(Dwarf_Die *scope, uint64_t address, Dwarf_Die *inlined, int depth)
{
    Dwarf_Die die;
    if (depth > MOST_NESTING || dwarf_child(scope, &die) != 0)
        return false;
    do {
        int tag = dwarf_tag(&die);
        if (tag == DW_TAG_inlined_subroutine && dwarf_haspc(&die, address) > 0) {
            *inlined = die;
            return true;
        }
        /* A block need not state any range of its own. */
        if (tag == DW_TAG_lexical_block && find_inlined(&die, address, inlined, depth + 1))
            return true;
    } while (dwarf_siblingof(&die, &die) == 0);
    return false;
}

static const char *string_of(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}

static void name_frame(struct debug_frame *frame, Dwarf_Die *function)
{
    frame->name = string_of(function, DW_AT_name);
    frame->linkage_name = string_of(function, DW_AT_linkage_name);
    if (!frame->linkage_name)
        frame->linkage_name = string_of(function, DW_AT_MIPS_linkage_name);
}

static void move_to_caller(struct debug_frame *frame, struct unit *unit, Dwarf_Die *inlined)
{
    Dwarf_Attribute attribute;
    Dwarf_Word file;
    Dwarf_Word line;
    Dwarf_Files *files;
    bool known = dwarf_formudata(dwarf_attr(inlined, DW_AT_call_file, &attribute), &file) == 0 &&
                 dwarf_formudata(dwarf_attr(inlined, DW_AT_call_line, &attribute), &line) == 0 &&
                 dwarf_getsrcfiles(&unit->lines, &files, NULL) == 0;
    frame->file = known ? dwarf_filesrc(files, file, NULL, NULL) : NULL;
    frame->line = known ? (int)line : 0;
}

/* The fortified memcpy and the vector intrinsics ask to be seen as part of their caller. Lambdas and
 * implicit members are artificial too, but have an object. */
static bool is_transparent(Dwarf_Die *inlined)
{
    return dwarf_hasattr_integrate(inlined, DW_AT_artificial) &&
           dwarf_hasattr_integrate(inlined, DW_AT_external) &&
           !dwarf_hasattr_integrate(inlined, DW_AT_object_pointer);
}

size_t debug_info_frames(struct debug_info *info, uint64_t address,
                         struct debug_frame frames[SYMBOL_MOST_INLINED])
{
    struct unit *unit = unit_at(info, address);
    if (!unit)
        return 0;
    struct debug_frame frame = {.folder = string_of(&unit->lines, DW_AT_comp_dir)};
    Dwarf_Line *line = dwarf_getsrc_die(&unit->lines, address);
    if (line && dwarf_lineno(line, &frame.line) == 0)
        frame.file = dwarf_linesrc(line, NULL, NULL);

    size_t count = 0;
    Dwarf_Die *function = function_at(unit, address);
    if (function) {
        Dwarf_Die scopes[MOST_NESTING];
        size_t depth = 0;
        scopes[0] = *function;
        while (depth + 1 < MOST_NESTING && find_inlined(&scopes[depth], address, &scopes[depth + 1], 0))
            depth++;
        for (; depth; depth--) {
            name_frame(&frame, &scopes[depth]);
            /* The last entry is kept for the function that really has the frame. */
            if (count + 1 < SYMBOL_MOST_INLINED && (count || !is_transparent(&scopes[depth])))
                frames[count++] = frame;
            move_to_caller(&frame, unit, &scopes[depth]);
        }
        name_frame(&frame, function);
    }
    if (function || frame.file)
        frames[count++] = frame;
    return count;
}
