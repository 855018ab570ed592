#include "cli/symbolize/variables.h"

#include "base/system/arch.h"

#include <dwarf.h>

enum { MOST_NESTING = 32 };

static const char *name_of(Dwarf_Die *die)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, DW_AT_name, &attribute));
}

/* Without typedefs and qualifiers. A struct with no name goes by its typedef's. */
static bool type_of(Dwarf_Die *die, Dwarf_Die *type, const char **name)
{
    Dwarf_Attribute attribute;
    if (!dwarf_formref_die(dwarf_attr_integrate(die, DW_AT_type, &attribute), type))
        return false;
    const char *alias = name_of(type);
    if (dwarf_peel_type(type, type) != 0)
        return false;
    if (name)
        *name = name_of(type) ? name_of(type) : alias;
    return true;
}

static uint64_t size_of(Dwarf_Die *type)
{
    Dwarf_Word size;
    return dwarf_aggregate_size(type, &size) == 0 ? size : 0;
}

static bool has_members(Dwarf_Die *type)
{
    int tag = dwarf_tag(type);
    return tag == DW_TAG_structure_type || tag == DW_TAG_class_type;
}

static bool number_of(Dwarf_Die *die, unsigned name, Dwarf_Word *number)
{
    Dwarf_Attribute attribute;
    return dwarf_formudata(dwarf_attr(die, name, &attribute), number) == 0;
}

/* Before DWARF 5, a bit-field may state only the unit that it lies in. */
static bool bit_field_may_touch(Dwarf_Die *member, uint64_t offset)
{
    Dwarf_Word at, size;
    if (number_of(member, DW_AT_data_bit_offset, &at) && number_of(member, DW_AT_bit_size, &size))
        return offset >= at / 8 && offset * 8 < at + size;
    return !number_of(member, DW_AT_data_member_location, &at) ||
           !number_of(member, DW_AT_byte_size, &size) || offset - at < size;
}

/* Adds the way from a whole to its part, as in ".rows[3].size". False if the offset lies in padding. A byte
 * does not tell which bit-field is meant, so the way ends before those. */
static bool add_path(Dwarf_Die *type, uint64_t offset, struct text *name, int depth)
{
    Dwarf_Die part, part_type;
    bool is_array = dwarf_tag(type) == DW_TAG_array_type && type_of(type, &part_type, NULL);
    uint64_t stride = is_array ? size_of(&part_type) : 0;
    if (stride) {
        text_format(name, "[%lu]", offset / stride);
        return depth == MOST_NESTING || add_path(&part_type, offset % stride, name, depth + 1);
    }
    if (!has_members(type) || depth == MOST_NESTING || dwarf_child(type, &part) != 0)
        return true;
    bool is_in_bit_field = false;
    do {
        if (dwarf_hasattr(&part, DW_AT_bit_size)) {
            is_in_bit_field |= bit_field_may_touch(&part, offset);
            continue;
        }
        Dwarf_Word at;
        if (!number_of(&part, DW_AT_data_member_location, &at) || !type_of(&part, &part_type, NULL) ||
            offset - at >= size_of(&part_type))
            continue;
        size_t length = name->length;
        if (name_of(&part))
            text_format(name, ".%s", name_of(&part));
        if (add_path(&part_type, offset - at, name, depth + 1))
            return true;
        name->length = length; /* a derived class may use its base's padding */
    } while (dwarf_siblingof(&part, &part) == 0);
    return is_in_bit_field;
}

/* Visits the variables that are in scope, until `visit` is content. */
static bool visit_variables(Dwarf_Die *scope, uint64_t address,
                            bool (*visit)(Dwarf_Die *variable, void *context), void *context, int depth)
{
    Dwarf_Die die;
    if (depth > MOST_NESTING || dwarf_child(scope, &die) != 0)
        return false;
    do {
        int tag = dwarf_tag(&die);
        bool has_range = dwarf_hasattr(&die, DW_AT_low_pc) || dwarf_hasattr(&die, DW_AT_ranges);
        bool is_open = (tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine) &&
                       (!has_range || dwarf_haspc(&die, address) > 0);
        if (tag == DW_TAG_variable || tag == DW_TAG_formal_parameter
                ? visit(&die, context)
                : is_open && visit_variables(&die, address, visit, context, depth + 1))
            return true;
    } while (dwarf_siblingof(&die, &die) == 0);
    return false;
}

struct frame_search {
    uint64_t address;
    struct frame_offsets offsets;
    int64_t from_frame_base;
    struct text *name;
};

static const Dwarf_Op *location_of(Dwarf_Die *die, unsigned name, uint64_t address)
{
    Dwarf_Attribute attribute;
    Dwarf_Op *operations;
    size_t count;
    return dwarf_getlocation_addr(dwarf_attr(die, name, &attribute), address, &operations, &count, 1) == 1 &&
                   count == 1
               ? operations
               : NULL;
}

static bool name_if_it_holds(Dwarf_Die *variable, void *context)
{
    struct frame_search *search = context;
    const Dwarf_Op *location = location_of(variable, DW_AT_location, search->address);
    Dwarf_Die type;
    if (!location || !name_of(variable) || !type_of(variable, &type, NULL))
        return false;
    uint64_t offset = location->atom == DW_OP_fbreg              ? search->from_frame_base - location->number
                      : location->atom == DW_OP_breg0 + DWARF_FP ? search->offsets.from_fp - location->number
                      : location->atom == DW_OP_breg0 + DWARF_SP ? search->offsets.from_sp - location->number
                                                                 : UINT64_MAX;
    if (offset >= size_of(&type))
        return false;
    text_add(search->name, name_of(variable));
    if (!add_path(&type, offset, search->name, 0))
        text_add(search->name, " (padding)");
    return true;
}

void variables_name_in_frame(Dwarf_Die *function, uint64_t address, struct frame_offsets offsets,
                             struct text *name)
{
    const Dwarf_Op *base = location_of(function, DW_AT_frame_base, address);
    if (!base)
        return;
    int64_t from_frame_base = base->atom == DW_OP_call_frame_cfa    ? offsets.from_base
                              : base->atom == DW_OP_reg0 + DWARF_FP ? offsets.from_fp
                                                                    : offsets.from_sp;
    visit_variables(function, address, name_if_it_holds,
                    &(struct frame_search){address, offsets, from_frame_base, name}, 0);
}

/* The types that pointers in scope lead to, and of which a packet could hold one, or else several. */
struct packet_search {
    uint64_t size;
    struct candidate {
        Dwarf_Die type;
        const char *name;
        size_t count;
    } whole, element;
};

static bool note_pointer(Dwarf_Die *variable, void *context)
{
    struct packet_search *search = context;
    Dwarf_Die pointer, type;
    const char *name;
    if (!type_of(variable, &pointer, NULL) ||
        (dwarf_tag(&pointer) != DW_TAG_pointer_type && dwarf_tag(&pointer) != DW_TAG_reference_type) ||
        !type_of(&pointer, &type, &name) || !has_members(&type) || !name)
        return false;
    uint64_t stride = size_of(&type);
    if (!stride || search->size % stride)
        return false;
    struct candidate *candidate = stride == search->size ? &search->whole : &search->element;
    if (!candidate->count || candidate->type.addr != type.addr)
        *candidate = (struct candidate){type, name, candidate->count + 1};
    return false;
}

void variables_name_in_packet(Dwarf_Die *function, uint64_t address, uint64_t size, uint64_t offset,
                              struct text *name)
{
    struct packet_search search = {.size = size};
    visit_variables(function, address, note_pointer, &search, 0);
    struct candidate *candidate = search.whole.count ? &search.whole : &search.element;
    uint64_t stride = candidate->count == 1 ? size_of(&candidate->type) : 0;
    if (!stride)
        return;
    text_add(name, candidate->name);
    if (candidate == &search.element)
        text_format(name, "[%lu]", offset / stride);
    if (!add_path(&candidate->type, offset % stride, name, 0))
        text_add(name, " (padding)");
}
