#include "preload/calls/rebinding.h"

#include "base/system/mapping.h"
#include "base/system/sys.h"
#include "preload/calls/imports.h"

#include <string.h>
#include <sys/mman.h>

struct work {
    struct dynamic_module library;
    struct diversion *diversions;
    size_t count;
    const struct dl_phdr_info *module;
    bool is_in_library;
};

static int protection_at(const struct dl_phdr_info *module, uintptr_t address)
{
    int protection = PROT_READ;
    for (const ElfW(Phdr) *header = module->dlpi_phdr; header < module->dlpi_phdr + module->dlpi_phnum;
         header++) {
        struct range range = {module->dlpi_addr + header->p_vaddr,
                              module->dlpi_addr + header->p_vaddr + header->p_memsz};
        if (header->p_type == PT_GNU_RELRO && address >= page_of(range.begin).begin &&
            address < page_of(range.end).begin)
            return PROT_READ;
        if (header->p_type == PT_LOAD && range_holds(range, address))
            protection |=
                (header->p_flags & PF_W ? PROT_WRITE : 0) | (header->p_flags & PF_X ? PROT_EXEC : 0);
    }
    return protection;
}

static void store_in(const struct dl_phdr_info *module, uintptr_t *word, uintptr_t value)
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

static void divert_import(const struct import *import, void *context)
{
    const struct work *work = context;
    /* Unless it is bound now, the library would find the replacement at its first call. */
    bool is_kept = work->is_in_library && !import->is_data;
    if ((uintptr_t)import->slot % sizeof(uintptr_t))
        return;
    for (const struct diversion *row = work->diversions; row < work->diversions + work->count; row++)
        if (row->original && (is_kept || *import->slot == row->original) &&
            strcmp(import->name, row->name) == 0)
            store_in(work->module, import->slot, is_kept ? row->original : (uintptr_t)row->replacement);
}

static int divert_module(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    struct work *work = context;
    struct dynamic_module module = {.bias = info->dlpi_addr};
    for (const ElfW(Phdr) *header = info->dlpi_phdr; header < info->dlpi_phdr + info->dlpi_phnum; header++)
        if (header->p_type == PT_DYNAMIC)
            module.entries = (const ElfW(Dyn) *)(info->dlpi_addr + header->p_vaddr);
    work->module = info;
    work->is_in_library = module.entries == work->library.entries;
    imports_visit(&module, divert_import, work);
    for (size_t i = 0; i < work->count && work->is_in_library; i++) {
        ElfW(Sym) *symbol = (ElfW(Sym) *)dynamic_symbol(&module, work->diversions[i].name);
        if (work->diversions[i].original)
            store_in(info, &symbol->st_value, (uintptr_t)work->diversions[i].replacement - module.bias);
    }
    return 0;
}

void diversions_apply(const struct link_map *library, struct diversion *diversions, size_t count)
{
    struct work work = {.library = dynamic_module_of(library), .diversions = diversions, .count = count};
    for (size_t i = 0; i < count; i++) {
        const ElfW(Sym) *symbol = dynamic_symbol(&work.library, diversions[i].name);
        if (symbol && ELF64_ST_TYPE(symbol->st_info) == STT_FUNC)
            diversions[i].original = work.library.bias + symbol->st_value;
    }
    dl_iterate_phdr(divert_module, &work);
}
