#include "preload/redirect.h"

#include "base/glibc/dynamic.h"
#include "base/system/mapping.h"
#include "base/system/sys.h"

#include <sys/mman.h>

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
