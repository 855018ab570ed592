#include "preload/calls/rebinding.h"

#include "base/glibc/imports.h"
#include "base/system/addresses.h"
#include "base/system/sys.h"

#include <string.h>
#include <sys/mman.h>

struct work {
    struct dynamic_module library;
    struct rebinding *rows;
    size_t count;
    const struct dynamic_module *module;
    bool is_in_library;
};

static int protection_at(const struct dynamic_module *module, uintptr_t address)
{
    int protection = PROT_READ;
    for (const ElfW(Phdr) *header = module->headers; header < module->headers + module->header_count;
         header++) {
        struct range range = {module->bias + header->p_vaddr,
                              module->bias + header->p_vaddr + header->p_memsz};
        if (header->p_type == PT_GNU_RELRO && address >= page_of(range.begin).begin &&
            address < page_of(range.end).begin)
            return PROT_READ;
        if (header->p_type == PT_LOAD && range_holds(range, address))
            protection |=
                (header->p_flags & PF_W ? PROT_WRITE : 0) | (header->p_flags & PF_X ? PROT_EXEC : 0);
    }
    return protection;
}

void rebinding_store(const struct dynamic_module *module, uintptr_t *word, uintptr_t value)
{
    int protection = protection_at(module, (uintptr_t)word);
    uintptr_t page = page_of((uintptr_t)word).begin;
    if (protection & PROT_WRITE) {
        *word = value;
    } else if (sys_call(SYS_mprotect, page, page_size(), protection | PROT_WRITE) == 0) {
        *word = value;
        sys_call(SYS_mprotect, page, page_size(), protection);
    }
}

static void rebind_import(const struct import *import, void *context)
{
    const struct work *work = context;
    /* Unless it is bound now, the library would find the replacement at its first call. */
    bool is_kept = work->is_in_library && import->is_in_got;
    if ((uintptr_t)import->slot % sizeof(uintptr_t))
        return;
    for (const struct rebinding *row = work->rows; row < work->rows + work->count; row++)
        if (row->original && (is_kept || *import->slot == row->original) &&
            strcmp(import->name, row->name) == 0)
            rebinding_store(work->module, import->slot,
                            is_kept ? row->original : (uintptr_t)row->replacement);
}

static bool rebind_module(const struct dynamic_module *module, void *context)
{
    struct work *work = context;
    work->module = module;
    work->is_in_library = module->entries == work->library.entries;
    imports_visit(module, rebind_import, work);
    for (const struct rebinding *row = work->rows; row < work->rows + work->count; row++)
        if (work->is_in_library && row->original)
            rebinding_store(module, &dynamic_symbol(module, row->name)->st_value,
                            (uintptr_t)row->replacement - module->bias);
    return false;
}

void rebinding_apply(const struct link_map *library, struct rebinding *rows, size_t count)
{
    struct work work = {.library = dynamic_module_of(library), .rows = rows, .count = count};
    for (size_t i = 0; i < count; i++) {
        const ElfW(Sym) *symbol = dynamic_symbol(&work.library, rows[i].name);
        if (symbol && ELF64_ST_TYPE(symbol->st_info) == STT_FUNC)
            rows[i].original = work.library.bias + symbol->st_value;
    }
    dynamic_any_module(rebind_module, &work);
}
