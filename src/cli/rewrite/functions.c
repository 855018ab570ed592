#include "cli/rewrite/functions.h"

#include "base/dwarf/frame_entry.h"
#include "base/protocols/tcl_functions.h"
#include "cli/common/xalloc.h"

#include <dwarf.h>
#include <elfutils/libdw.h>
#include <stdlib.h>
#include <string.h>

static struct function *add_function(struct image *image, uint64_t start, uint64_t length)
{
    if (!image_in_text(image, (int64_t)start) || !length || length > image->text_end - start)
        return NULL;
    image->functions = with_room(image->functions, image->function_count, sizeof(struct function));
    struct function *function = &image->functions[image->function_count++];
    *function = (struct function){.start = start, .end = start + length, .padded_end = start + length};
    return function;
}

static int by_start(const void *a, const void *b)
{
    const struct function *first = a, *second = b;
    return first->start != second->start ? (first->start < second->start ? -1 : 1)
                                         : (first->end < second->end) - (first->end > second->end);
}

/* Two names for the same code are one function. Any other overlap is not understood. */
static void put_in_order(struct image *image)
{
    if (!image->function_count)
        return;
    qsort(image->functions, image->function_count, sizeof(struct function), by_start);
    struct function *last = image->functions;
    EACH_FUNCTION(function, image) {
        if (function->start >= last->end) {
            *++last = *function;
        } else {
            last->is_left |=
                function->is_left || function->start != last->start || function->end != last->end;
            last->padded_end = last->end = larger(last->end, function->end);
        }
    }
    image->function_count = last - image->functions + 1;
}

static uint64_t original_of(const struct image *image, uint64_t address, unsigned encoding)
{
    return address - ((encoding & ENCODING_BASE) == ENCODING_FROM_HERE ? (uintptr_t)image->memory : 0);
}

/* 0 for a null pointer. */
static uint64_t read_address(const struct image *image, struct reader *reader, unsigned encoding)
{
    struct reader ahead = *reader;
    uint64_t address = original_of(image, read_encoded(reader, encoding), encoding);
    return read_encoded(&ahead, encoding & ENCODING_FORMAT) ? address : 0;
}

static bool mark_handlers(struct image *image, const struct function *function, uint64_t table)
{
    struct reader reader = reader_at(image_bounds(image), (uintptr_t)image->memory + table);
    unsigned encoding = read_unsigned(&reader, 1);
    uint64_t base = encoding == ENCODING_OMITTED ? function->start : read_address(image, &reader, encoding);
    if (read_unsigned(&reader, 1) != ENCODING_OMITTED)
        read_leb(&reader, false); /* where the types are */
    encoding = read_unsigned(&reader, 1);
    struct reader calls = read_block(&reader, read_leb(&reader, false));
    while (calls.at < calls.end) {
        read_encoded(&calls, encoding); /* the range of calls that it serves */
        read_encoded(&calls, encoding);
        uint64_t handler = read_encoded(&calls, encoding);
        read_leb(&calls, false);
        if (handler && !image_in_text(image, (int64_t)(base + handler)))
            return false;
        if (handler)
            image->marks[base + handler] |= MARK_ENTRY;
    }
    return !calls.failed;
}

static void read_unwind_entries(struct image *image)
{
    uintptr_t header = (uintptr_t)image->memory + image->eh_frame_header;
    size_t count = 0;
    const entry_index_row *rows =
        image->eh_frame_header ? entry_index(image_bounds(image), header, &count) : NULL;
    for (size_t i = 0; i < count; i++) {
        struct frame_entry entry;
        if (!entry_read(image_bounds(image), header + rows[i][1], &entry))
            continue;
        struct function *function = add_function(
            image, original_of(image, entry.function, entry.common.address_encoding), entry.length);
        if (!function)
            continue;
        unsigned encoding = entry.common.handlers_encoding;
        uint64_t handlers =
            encoding == ENCODING_OMITTED ? 0 : read_address(image, &entry.augmentation, encoding);
        function->is_left = entry.common.is_signal || (handlers && !mark_handlers(image, function, handlers));
    }
}

/* A symbol's size alone does not say that its code keeps to the ABI: Go's and Haskell's do not. */
static bool is_from_c_compiler(Dwarf *dwarf, uint64_t address)
{
    Dwarf_Die unit;
    for (Dwarf_CU *at = NULL; dwarf && dwarf_get_units(dwarf, at, &at, NULL, NULL, &unit, NULL) == 0;) {
        if (dwarf_haspc(&unit, address) != 1)
            continue;
        int language = dwarf_srclang(&unit);
        return language == DW_LANG_C89 || language == DW_LANG_C || language == DW_LANG_C99 ||
               language == DW_LANG_C11 || language == DW_LANG_C_plus_plus ||
               language == DW_LANG_C_plus_plus_11 || language == DW_LANG_C_plus_plus_14;
    }
    return false;
}

/* A symbol within a function is another way into it. One outside may be a function without unwind data. */
static void read_symbols(struct image *image, Elf_Data *symbols, Dwarf **dwarf)
{
    size_t listed = image->function_count;
    for (size_t i = 0; symbols && i < symbols->d_size / sizeof(Elf64_Sym); i++) {
        const Elf64_Sym *symbol = (const Elf64_Sym *)symbols->d_buf + i;
        unsigned type = ELF64_ST_TYPE(symbol->st_info);
        if (symbol->st_shndx == SHN_UNDEF || !image_in_text(image, (int64_t)symbol->st_value) ||
            type == STT_TLS || type == STT_SECTION)
            continue;
        struct image before = *image;
        before.function_count = listed;
        struct function *holder = image_function_at(&before, (int64_t)symbol->st_value);
        if (holder && type == STT_OBJECT) {
            holder->is_left = true;
        } else if (holder && (type != STT_NOTYPE || ELF64_ST_BIND(symbol->st_info) != STB_LOCAL)) {
            image->marks[symbol->st_value] |= MARK_ENTRY;
        } else if (!holder && type == STT_FUNC && symbol->st_size) {
            *dwarf = *dwarf ? *dwarf : dwarf_begin_elf(image->elf, DWARF_C_READ, NULL);
            if (is_from_c_compiler(*dwarf, symbol->st_value))
                add_function(image, symbol->st_value, symbol->st_size);
        }
    }
    put_in_order(image);
}

static void add_gaps(struct image *image, uint64_t begin, uint64_t end)
{
    size_t listed = image->function_count;
    for (size_t i = 0; begin < end; i++) {
        uint64_t next = i < listed ? smaller(image->functions[i].start, end) : end;
        struct function *gap = next > begin ? add_function(image, begin, next - begin) : NULL;
        if (gap)
            gap->is_gap = gap->is_left = true;
        begin = i < listed ? larger(begin, image->functions[i].end) : end;
    }
    put_in_order(image);
}

/* Calls go to the middle of the PLT, and it has nothing to check. */
static bool is_plt(const struct image *image, const struct function *function)
{
    static const uint8_t end_branch[] = {0xf3, 0x0f, 0x1e, 0xfa}, push_r11[] = {0x41, 0x53};
    enum { LEAST_SIZE = 16, BOUND_PREFIX = 0xf2, PUSH_RELATIVE = 0x35, JUMP_RELATIVE = 0x25 };
    const uint8_t *at = image->memory + function->start;
    if (function->end - function->start < LEAST_SIZE)
        return false;
    at += memcmp(at, end_branch, sizeof end_branch) ? 0 : sizeof end_branch;
    at += memcmp(at, push_r11, sizeof push_r11) ? *at == BOUND_PREFIX : sizeof push_r11;
    return at[0] == 0xff && (at[1] == PUSH_RELATIVE || at[1] == JUMP_RELATIVE);
}

static struct function *exported_function(const struct image *image, Elf_Scn *section, const char *name)
{
    Elf_Data *symbols = elf_getdata(section, NULL);
    for (size_t i = 0; symbols && i < symbols->d_size / sizeof(Elf64_Sym); i++) {
        const Elf64_Sym *symbol = (const Elf64_Sym *)symbols->d_buf + i;
        const char *its_name = elf_strptr(image->elf, elf64_getshdr(section)->sh_link, symbol->st_name);
        if (its_name && symbol->st_shndx != SHN_UNDEF && strcmp(its_name, name) == 0)
            return image_function_at(image, (int64_t)symbol->st_value);
    }
    return NULL;
}

struct exports {
    const struct image *image;
    Elf_Scn *section;
};

static const uint8_t *exported_code(const void *context, const char *name)
{
    enum { LONGEST_JUMP = 9 };
    const struct exports *exports = context;
    const struct image *image = exports->image;
    const struct function *function = exported_function(image, exports->section, name);
    return function && image->text_end - function->start >= LONGEST_JUMP ? image->memory + function->start
                                                                         : NULL;
}

static void leave_tcl_functions(const struct image *image, Elf_Scn *exports)
{
    if (!tcl_functions_can_be_diverted(exported_code, &(struct exports){image, exports}))
        return;
    for (size_t i = 0; i < COUNT_OF(tcl_functions); i++) {
        struct function *function = exported_function(image, exports, tcl_functions[i].name);
        if (function)
            function->is_left = true;
    }
}

void functions_find(struct image *image)
{
    read_unwind_entries(image);
    put_in_order(image);
    Dwarf *dwarf = NULL;
    Elf_Scn *exports = NULL;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
        const Elf64_Shdr *header = elf64_getshdr(section);
        if (header && (header->sh_type == SHT_SYMTAB || header->sh_type == SHT_DYNSYM))
            read_symbols(image, elf_getdata(section, NULL), &dwarf);
        if (header && header->sh_type == SHT_DYNSYM)
            exports = section;
    }
    dwarf_end(dwarf);
    if (!elf_nextscn(image->elf, NULL))
        add_gaps(image, image->text, image->text_end);
    for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
        const Elf64_Shdr *header = elf64_getshdr(section);
        if (header && header->sh_flags & SHF_EXECINSTR)
            add_gaps(image, header->sh_addr, header->sh_addr + header->sh_size);
    }
    image_index_functions(image);
    if (exports)
        leave_tcl_functions(image, exports);
    EACH_FUNCTION(function, image) {
        function->group = function - image->functions;
        if (is_plt(image, function))
            function->is_gap = function->is_left = true;
        if (!function->is_gap)
            image->marks[function->start] |= MARK_FUNCTION | MARK_ENTRY;
    }
}
