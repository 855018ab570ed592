#include "preload/redirect.h"

#include "base/glibc/dynamic.h"
#include "base/system/mapping.h"
#include "base/system/sys.h"
#include "preload/for_tcl.h"
#include "preload/next.h"
#include "preload/operators.h"
#include "preload/start.h"
#include "stack/module.h"
#include "track/packets/own_malloc.h"

#include <sys/mman.h>

#pragma weak ck_private_tcl_sees_module

static const char names[][20] = {
    "malloc",   "calloc",   "realloc",       "free",           "memalign",
    "valloc",   "pvalloc",  "aligned_alloc", "posix_memalign", "malloc_usable_size",
    "mallinfo", "mallinfo2"};

void *redirect_own_definition(const char *name)
{
    struct dynamic_module own = dynamic_module_of(dynamic_own_module());
    return dynamic_resolve(&own, name);
}

/* The table lies in the first segment, which holds code too on some architectures. */
static int protection_of_first_segment(const struct link_map *libc)
{
    const ElfW(Ehdr) *elf = (const ElfW(Ehdr) *)libc->l_addr;
    const ElfW(Phdr) *header = (const ElfW(Phdr) *)(libc->l_addr + elf->e_phoff);
    while (header->p_type != PT_LOAD)
        header++;
    return PROT_READ | (header->p_flags & PF_X ? PROT_EXEC : 0) | (header->p_flags & PF_W ? PROT_WRITE : 0);
}

void redirect_lookups_in(const struct link_map *libc)
{
    struct dynamic_module module = dynamic_module_of(libc);
    ElfW(Sym) * symbols[COUNT_OF(names)];
    struct range pages = {UINTPTR_MAX, 0};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (!(symbols[i] = (ElfW(Sym) *)dynamic_symbol(&module, names[i])))
            continue;
        pages.begin = smaller(pages.begin, round_down((uintptr_t)symbols[i], page_size()));
        pages.end = larger(pages.end, (uintptr_t)(symbols[i] + 1));
    }
    int protection = protection_of_first_segment(libc);
    if (sys_call(SYS_mprotect, pages.begin, pages.end - pages.begin, protection | PROT_WRITE) != 0)
        return;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (symbols[i])
            symbols[i]->st_value = (uintptr_t)redirect_own_definition(names[i]) - module.bias;
    sys_call(SYS_mprotect, pages.begin, pages.end - pages.begin, protection);
}

static bool redirects_modules;

void redirect_later_modules(void)
{
    redirects_modules = true;
}

/* Ours, if the loader could find no other than ours or the runtime's. */
static void *own_operator(const char *name)
{
    bool is_operator = name[0] == '_' && name[1] == 'Z' && (name[2] == 'n' || name[2] == 'd');
    void *ours = is_operator ? redirect_own_definition(name) : NULL;
    for (const struct link_map *map = dynamic_first_module(); ours && (map = dynamic_definer(map, name));
         map = map->l_next)
        if (map != dynamic_own_module() && !module_path_is_runtime(map->l_name))
            return NULL;
    return ours;
}

struct rebinding {
    uintptr_t address; /* in the module */
    struct dynamic_module module;
    struct range sealed; /* the pages that the loader has made read-only */
};

static int find_module(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    struct rebinding *rebinding = context;
    struct rebinding found = {.module = {.bias = info->dlpi_addr}};
    for (const ElfW(Phdr) *header = info->dlpi_phdr; header < info->dlpi_phdr + info->dlpi_phnum; header++) {
        uintptr_t begin = info->dlpi_addr + header->p_vaddr;
        if (header->p_type == PT_DYNAMIC)
            found.module.entries = (const ElfW(Dyn) *)begin;
        else if (header->p_type == PT_GNU_RELRO)
            found.sealed = (struct range){round_down(begin, page_size()),
                                          round_down(begin + header->p_memsz, page_size())};
        else if (header->p_type == PT_LOAD && rebinding->address - begin < header->p_memsz)
            found.address = rebinding->address;
    }
    if (found.address)
        *rebinding = found;
    return found.address != 0;
}

static void store_reference(void **slot, void *target, struct range sealed)
{
    uintptr_t page = round_down((uintptr_t)slot, page_size());
    bool is_sealed = range_holds(sealed, page);
    if (*slot == target ||
        (is_sealed && sys_call(SYS_mprotect, page, page_size(), PROT_READ | PROT_WRITE) != 0))
        return;
    *slot = target;
    if (is_sealed)
        sys_call(SYS_mprotect, page, page_size(), PROT_READ);
}

static void rebind(const struct rebinding *rebinding, ElfW(Sxword) table_tag, ElfW(Sxword) size_tag)
{
#ifdef __x86_64__
    enum { CALL = R_X86_64_JUMP_SLOT, ADDRESS = R_X86_64_GLOB_DAT };
#else
    enum { CALL = R_AARCH64_JUMP_SLOT, ADDRESS = R_AARCH64_GLOB_DAT };
#endif
    const struct dynamic_module *module = &rebinding->module;
    const ElfW(Rela) *relocations = (const ElfW(Rela) *)dynamic_address(module, table_tag);
    const ElfW(Sym) *symbols = (const ElfW(Sym) *)dynamic_address(module, DT_SYMTAB);
    const char *strings = (const char *)dynamic_address(module, DT_STRTAB);
    for (size_t i = 0, count = dynamic_number(module, size_tag) / sizeof *relocations; i < count; i++) {
        size_t type = ELF64_R_TYPE(relocations[i].r_info);
        void *ours = type == CALL || type == ADDRESS
                         ? own_operator(strings + symbols[ELF64_R_SYM(relocations[i].r_info)].st_name)
                         : NULL;
        if (ours)
            store_reference((void **)(module->bias + relocations[i].r_offset), ours, rebinding->sealed);
    }
}

static bool may_use_operators(const struct dynamic_module *module)
{
    return dynamic_needs(module, "libstdc++.") || dynamic_needs(module, "libc++") ||
           dynamic_symbol(module, "_Znwm");
}

/* The start-up code of every module calls this, if anyone defines it: after relocation, before its
 * constructors, and under the loader's lock. A program that is built for gprof has its own. */
INTERPOSE(void, on_module_start, "__gmon_start__", (void))
{
    /* Before a constructor gets a block from the program's malloc, which our free would not know. */
    if (own_malloc_exists())
        start_is_tracking();
    struct rebinding rebinding = {.address = (uintptr_t)__builtin_return_address(0)};
    if (ck_private_tcl_sees_module)
        ck_private_tcl_sees_module(rebinding.address);
    if (!redirects_modules || !dl_iterate_phdr(find_module, &rebinding) ||
        rebinding.module.entries == dynamic_first_module()->l_ld)
        return;
    /* The runtime's forms reach those that a module replaces, and ours would not. */
    if (!may_use_operators(&rebinding.module) || operators_are_replaced())
        return;
    rebind(&rebinding, DT_JMPREL, DT_PLTRELSZ);
    rebind(&rebinding, DT_RELA, DT_RELASZ);
}
