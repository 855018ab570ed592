#include "base/glibc/dynamic.h"

#include "base/system/arch.h"

/* Weak, so that the library does not list the loader as needed. */
#pragma weak _r_debug

enum { HIDDEN_VERSION = 0x8000 };

/* This file finds the string functions, so it cannot call them. */
static bool starts_with(const char *string, const char *prefix, bool whole)
{
    for (; *prefix; string++, prefix++)
        if (*string != *prefix)
            return false;
    return !whole || !*string;
}

struct link_map *dynamic_first_module(void)
{
    return _r_debug.r_map;
}

struct link_map *dynamic_own_module(void)
{
    struct link_map *map = dynamic_first_module();
    while (map && map->l_ld != _DYNAMIC)
        map = map->l_next;
    return map;
}

struct dynamic_module dynamic_module_of(const struct link_map *map)
{
    return (struct dynamic_module){.bias = map->l_addr, .entries = map->l_ld, .path = map->l_name};
}

uintptr_t dynamic_number(const struct dynamic_module *module, ElfW(Sxword) tag)
{
    for (const ElfW(Dyn) *entry = module->entries; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

uintptr_t dynamic_address(const struct dynamic_module *module, ElfW(Sxword) tag)
{
    /* The loader adds the bias in place, except where the section is read-only. */
    uintptr_t value = dynamic_number(module, tag);
    return value && value < module->bias ? value + module->bias : value;
}

/* The symbol at `index`, if it defines the default version of `name`. */
static ElfW(Sym) * definition_at(const struct dynamic_module *module, uint32_t index, const char *name)
{
    ElfW(Sym) *symbol = (ElfW(Sym) *)dynamic_address(module, DT_SYMTAB) + index;
    const char *names = (const char *)dynamic_address(module, DT_STRTAB);
    const ElfW(Half) *versions = (const ElfW(Half) *)dynamic_address(module, DT_VERSYM);
    bool defines = symbol && symbol->st_shndx != SHN_UNDEF &&
                   starts_with(names + symbol->st_name, name, true) &&
                   !(versions && versions[index] & HIDDEN_VERSION);
    return defines ? symbol : NULL;
}

static ElfW(Sym) *
    find_by_gnu_hash(const struct dynamic_module *module, const uint32_t *table, const char *name)
{
    uint32_t hash = 5381;
    for (const char *letter = name; *letter; letter++)
        hash = hash * 33 + (unsigned char)*letter;
    uint32_t bucket_count = table[0];
    uint32_t first_hashed = table[1];
    const uint32_t *buckets = table + 4 + (size_t)table[2] * 2;
    const uint32_t *hashes = buckets + bucket_count;
    for (uint32_t index = bucket_count ? buckets[hash % bucket_count] : 0; index; index++) {
        uint32_t stored = hashes[index - first_hashed];
        ElfW(Sym) *symbol = (stored | 1) == (hash | 1) ? definition_at(module, index, name) : NULL;
        bool ends_chain = stored & 1;
        if (symbol || ends_chain)
            return symbol;
    }
    return NULL;
}

ElfW(Sym) * dynamic_symbol(const struct dynamic_module *module, const char *name)
{
    const uint32_t *table = (const uint32_t *)dynamic_address(module, DT_GNU_HASH);
    if (table)
        return find_by_gnu_hash(module, table, name);
    table = (const uint32_t *)dynamic_address(module, DT_HASH);
    for (uint32_t index = 1; table && index < table[1]; index++) {
        ElfW(Sym) *symbol = definition_at(module, index, name);
        if (symbol)
            return symbol;
    }
    return NULL;
}

void *dynamic_resolve(const struct dynamic_module *module, const char *name)
{
    const ElfW(Sym) *symbol = dynamic_symbol(module, name);
    if (!symbol)
        return NULL;
    uintptr_t address = module->bias + symbol->st_value;
    return (void *)(ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC ? arch_call_ifunc(address) : address);
}

void *dynamic_own(const char *name)
{
    struct dynamic_module own = dynamic_module_of(dynamic_own_module());
    return dynamic_resolve(&own, name);
}

const struct link_map *dynamic_definer(const struct link_map *from, const char *name)
{
    for (; from; from = from->l_next) {
        struct dynamic_module module = dynamic_module_of(from);
        if (dynamic_symbol(&module, name))
            break;
    }
    return from;
}

static bool find_next(const char *name, struct dynamic_module *module)
{
    const struct link_map *own = dynamic_own_module();
    const struct link_map *map = dynamic_definer(own->l_next, name);
    /* Loaded by dlopen, or as another library's dependency, we come after libc. */
    for (const struct link_map *earlier = own->l_prev; !map && earlier; earlier = earlier->l_prev)
        if ((map = dynamic_definer(earlier, name)) == own)
            map = NULL;
    if (map)
        *module = dynamic_module_of(map);
    return map != NULL;
}

void *dynamic_next(const char *name)
{
    struct dynamic_module module;
    return find_next(name, &module) ? dynamic_resolve(&module, name) : NULL;
}

bool dynamic_next_holds(const char *name, uintptr_t address)
{
    struct dynamic_module module;
    const ElfW(Sym) *symbol = find_next(name, &module) ? dynamic_symbol(&module, name) : NULL;
    return symbol && address - (module.bias + symbol->st_value) < symbol->st_size;
}

struct question {
    bool (*test)(const struct dynamic_module *module, void *context);
    void *context;
};

static int ask_module(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    const struct question *question = context;
    struct dynamic_module module = {.bias = info->dlpi_addr,
                                    .path = info->dlpi_name,
                                    .headers = info->dlpi_phdr,
                                    .header_count = info->dlpi_phnum};
    for (int i = 0; i < info->dlpi_phnum; i++)
        if (info->dlpi_phdr[i].p_type == PT_DYNAMIC)
            module.entries = (const ElfW(Dyn) *)(info->dlpi_addr + info->dlpi_phdr[i].p_vaddr);
    return question->test(&module, question->context);
}

bool dynamic_any_module(bool (*test)(const struct dynamic_module *module, void *context), void *context)
{
    return dl_iterate_phdr(ask_module, &(struct question){test, context}) != 0;
}

struct address_search {
    uintptr_t address;
    struct dynamic_module *found;
};

static bool has_segment_at(const struct dynamic_module *module, void *context)
{
    const struct address_search *search = context;
    for (const ElfW(Phdr) *header = module->headers; header < module->headers + module->header_count;
         header++)
        if (header->p_type == PT_LOAD &&
            search->address - (module->bias + header->p_vaddr) < header->p_memsz) {
            *search->found = *module;
            return true;
        }
    return false;
}

bool dynamic_module_at(uintptr_t address, struct dynamic_module *module)
{
    return dynamic_any_module(has_segment_at, &(struct address_search){address, module});
}

struct name_search {
    const char *name;
    void *found;
};

static bool defines_elsewhere(const struct dynamic_module *module, void *context)
{
    struct name_search *search = context;
    return module->entries != _DYNAMIC && (search->found = dynamic_resolve(module, search->name));
}

void *dynamic_anywhere_else(const char *name)
{
    struct name_search search = {name, NULL};
    dynamic_any_module(defines_elsewhere, &search);
    return search.found;
}

bool dynamic_needs(const struct dynamic_module *module, const char *prefix)
{
    const char *names = (const char *)dynamic_address(module, DT_STRTAB);
    for (const ElfW(Dyn) *entry = module->entries; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_NEEDED && starts_with(names + entry->d_un.d_val, prefix, false))
            return true;
    return false;
}
