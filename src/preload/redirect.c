#include "preload/redirect.h"

#include "base/glibc/imports.h"
#include "base/system/mapping.h"
#include "base/system/sys.h"
#include "preload/calls/rebinding.h"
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
        if (!(symbols[i] = dynamic_symbol(&module, names[i])))
            continue;
        pages.begin = smaller(pages.begin, round_down((uintptr_t)symbols[i], page_size()));
        pages.end = larger(pages.end, (uintptr_t)(symbols[i] + 1));
    }
    int protection = protection_of_first_segment(libc);
    if (sys_call(SYS_mprotect, pages.begin, pages.end - pages.begin, protection | PROT_WRITE) != 0)
        return;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (symbols[i])
            symbols[i]->st_value = (uintptr_t)dynamic_own(names[i]) - module.bias;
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
    void *ours = is_operator ? dynamic_own(name) : NULL;
    for (const struct link_map *map = dynamic_first_module(); ours && (map = dynamic_definer(map, name));
         map = map->l_next)
        if (map != dynamic_own_module() && !module_path_is_runtime(map->l_name))
            return NULL;
    return ours;
}

static void rebind_operator(const struct import *import, void *module)
{
    uintptr_t ours = import->is_in_got ? (uintptr_t)own_operator(import->name) : 0;
    if (ours && *import->slot != ours)
        rebinding_store(module, import->slot, ours);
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
    uintptr_t code = (uintptr_t)__builtin_return_address(0);
    if (ck_private_tcl_sees_module)
        ck_private_tcl_sees_module(code);
    struct dynamic_module module;
    if (!redirects_modules || !dynamic_module_at(code, &module) ||
        module.entries == dynamic_first_module()->l_ld)
        return;
    /* The runtime's forms reach those that a module replaces, and ours would not. */
    if (may_use_operators(&module) && !operators_are_replaced())
        imports_visit(&module, rebind_operator, &module);
}
