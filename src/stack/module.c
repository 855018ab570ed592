#include "stack/module.h"

#include "base/glibc/dynamic.h"
#include "base/glibc/insides.h"
#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "base/text/own_code.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/auxv.h>

static struct module *modules[MOST_MODULES] SPARSE;
static unsigned last_id;

struct loaded {
    uintptr_t address;
    const struct link_map *map;
    const ElfW(Phdr) * headers;
    size_t header_count;
};

#ifdef DLFO_EH_SEGMENT_TYPE
static void take_headers(struct loaded *loaded, const ElfW(Ehdr) * elf)
{
    if (elf && memcmp(elf->e_ident, ELFMAG, SELFMAG) == 0) {
        loaded->headers = (const ElfW(Phdr) *)((const char *)elf + elf->e_phoff);
        loaded->header_count = elf->e_phnum;
    }
}
#endif

static struct range segment_range(uintptr_t bias, const ElfW(Phdr) * header)
{
    return (struct range){bias + header->p_vaddr, bias + header->p_vaddr + header->p_memsz};
}

static int match_module(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    struct loaded *loaded = context;
    for (int i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *header = &info->dlpi_phdr[i];
        if (header->p_type != PT_LOAD ||
            !range_holds(segment_range(info->dlpi_addr, header), loaded->address))
            continue;
        loaded->headers = info->dlpi_phdr;
        loaded->header_count = info->dlpi_phnum;
        loaded->map = dynamic_first_module();
        while (loaded->map && loaded->map->l_name != info->dlpi_name)
            loaded->map = loaded->map->l_next;
        return 1;
    }
    return 0;
}

static void find_loaded(struct loaded *loaded)
{
#ifdef DLFO_EH_SEGMENT_TYPE
    /* Not linked to, so that a build on a newer glibc still loads on one without it. */
    __typeof__(_dl_find_object) *find_object =
        feature_allowed(FEATURE_FIND_OBJECT) && glibc_is_at_least(GLIBC_WITH_FIND_OBJECT)
            ? NEXT(_dl_find_object)
            : NULL;
    if (find_object) {
        struct dl_find_object found;
        if (find_object((void *)loaded->address, &found) != 0)
            return;
        loaded->map = found.dlfo_link_map;
        /* For an executable with gaps, the range found is one segment's. */
        if (loaded->map == dynamic_first_module()) {
            loaded->headers = (const ElfW(Phdr) *)getauxval(AT_PHDR);
            loaded->header_count = getauxval(AT_PHNUM);
        } else {
            take_headers(loaded, found.dlfo_map_start);
        }
        if (loaded->headers)
            return;
    }
#endif
    dl_iterate_phdr(match_module, loaded);
}

static void read_build_id(struct module *module, struct range notes, size_t alignment)
{
    while (notes.begin + sizeof(ElfW(Nhdr)) <= notes.end) {
        const ElfW(Nhdr) *note = (const ElfW(Nhdr) *)notes.begin;
        const unsigned char *bytes =
            (const void *)round_up((uintptr_t)(note + 1) + note->n_namesz, alignment);
        notes.begin = round_up((uintptr_t)bytes + note->n_descsz, alignment);
        if (notes.begin <= notes.end && note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof "GNU" &&
            2 * (size_t)note->n_descsz < sizeof module->build_id) {
            struct text hex = TEXT_IN(module->build_id);
            for (size_t i = 0; i < note->n_descsz; i++)
                text_format(&hex, "%02x", bytes[i]);
        }
    }
}

static void read_headers(struct module *module, const struct loaded *loaded)
{
    module->range = (struct range){UINTPTR_MAX, 0};
    for (size_t i = 0; i < loaded->header_count; i++) {
        const ElfW(Phdr) *header = &loaded->headers[i];
        struct range segment = segment_range(module->bias, header);
        if (header->p_type == PT_GNU_EH_FRAME)
            module->eh_frame_header = segment.begin;
        else if (header->p_type == PT_NOTE)
            read_build_id(module, segment, header->p_align == 8 ? 8 : 4);
        else if (header->p_type == PT_LOAD)
            module->range = (struct range){smaller(module->range.begin, segment.begin), segment.end};
    }
}

/* A plugin that is loaded again and again at one address keeps its record. */
static struct module *remember(const struct module *found, const char *path)
{
    for (unsigned id = 1; id <= last_id; id++) {
        struct module *old = modules[id];
        if (old->bias == found->bias && old->range.end == found->range.end && strcmp(old->path, path) == 0 &&
            strcmp(old->build_id, found->build_id) == 0 && old->eh_frame_header == found->eh_frame_header) {
            store_release(&old->link_map, found->link_map);
            return old;
        }
    }
    struct module *module = last_id + 1 < MOST_MODULES ? metadata_allocate(sizeof *module) : NULL;
    if (!module)
        return NULL;
    *module = *found;
    module->id = last_id + 1;
    module->path = metadata_copy_string(path, strlen(path));
    if (!module->path)
        return NULL;
    modules[module->id] = module;
    store_release(&last_id, module->id);
    return module;
}

static bool links_to_exception_runtime(const struct link_map *map)
{
    struct dynamic_module dynamic = dynamic_module_of(map);
    return dynamic_needs(&dynamic, "libstdc++.") || dynamic_needs(&dynamic, "libc++.") ||
           dynamic_needs(&dynamic, "libgcc_s.");
}

static const struct module *add_module(const struct loaded *loaded)
{
    struct module found = {.bias = loaded->map->l_addr, .link_map = loaded->map};
    read_headers(&found, loaded);
    const char *name = loaded->map->l_name[0] ? loaded->map->l_name : process_executable();
    found.name_hash = hash_string(0, base_name(name));
    found.is_ours = loaded->map->l_ld == _DYNAMIC || glob_list_matches("libckalloc-tcl.so*", base_name(name));
    found.is_runtime = found.is_ours || module_path_is_runtime(name);

    char space[256];
    struct text path = TEXT_IN(space);
    sys_absolute_path(NULL, name, strlen(name), &path);
    found.is_users = !found.is_runtime && !is_system_module(text_string(&path));
    found.may_have_templates = found.is_users && links_to_exception_runtime(loaded->map);
    lock_take(LOCK_STACKS);
    const struct module *module = remember(&found, text_string(&path));
    lock_release(LOCK_STACKS);
    text_release(&path);
    return module;
}

const struct module *module_at(uintptr_t address)
{
    for (unsigned id = load_acquire(&last_id); id; id--)
        if (range_holds(modules[id]->range, address) && load_acquire(&modules[id]->link_map))
            return modules[id];
    struct loaded loaded = {.address = address};
    find_loaded(&loaded);
    return loaded.map && loaded.headers ? add_module(&loaded) : NULL;
}

const struct module *module_by_id(unsigned id)
{
    return modules[id];
}

bool module_note_loader_free(const void *block)
{
    for (unsigned id = load_acquire(&last_id); id; id--) {
        if (load_relaxed(&modules[id]->link_map) == block) {
            store_release(&modules[id]->link_map, NULL);
            return true;
        }
    }
    return false;
}

bool module_path_is_runtime(const char *path)
{
    return is_runtime_module(path);
}

struct range module_loader_range(void)
{
    const struct link_map *map = dynamic_definer(dynamic_own_module(), "__tls_get_addr");
    /* Its dynamic section follows its code. */
    return map ? (struct range){map->l_addr, (uintptr_t)map->l_ld} : (struct range){0};
}
