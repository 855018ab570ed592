#include "cli/symbolize/elf_module.h"

#include "base/compiler.h"
#include "cli/common/xalloc.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool may_download;

const char *elf_module_allow_debuginfod(void)
{
    const char *servers = getenv("DEBUGINFOD_URLS");
    if (!servers || !*servers)
        return "DEBUGINFOD_URLS names no server";
    may_download = dlopen("libdebuginfod.so.1", RTLD_LAZY);
    return may_download ? NULL : dlerror();
}

static int find_debug_file(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                           const char *path, const char *link, GElf_Word checksum, char **found)
{
    /* libdwfl asks debuginfod whenever the environment names a server, as many distributions' does. */
    char **environment = environ;
    environ = may_download ? environ : (char *[]){NULL};
    /* With no link, it would trust any file named PATH.debug. */
    int file = link || may_download
                   ? dwfl_standard_find_debuginfo(module, data, name, base, link ? path : NULL, link,
                                                  checksum, found)
                   : dwfl_build_id_find_debuginfo(module, data, name, base, path, link, checksum, found);
    environ = environment;
    fcntl(file, F_SETFD, FD_CLOEXEC);
    return file;
}

/* The debug file stands in for a module that is gone. */
static int find_module(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base, char **found,
                       Elf **elf)
{
    *elf = NULL;
    return find_debug_file(module, data, name, base, NULL, NULL, 0, found);
}

/* Among aliases, people know the exported one, then the one with the fewest underscores, then the
 * shortest. */
static unsigned rank_of(const GElf_Sym *symbol, const char *name)
{
    bool exported = GELF_ST_BIND(symbol->st_info) != STB_LOCAL;
    size_t underscores = smaller(strspn(name, "_"), UINT8_MAX);
    size_t length = smaller(strlen(name), UINT8_MAX);
    return (unsigned)exported << 16 | (UINT8_MAX - underscores) << 8 | (UINT8_MAX - length);
}

/* dwfl_module_addrinfo would read the whole table again for every address. */
static void index_symbols(Dwfl_Module *module, struct range_table *functions)
{
    int count = dwfl_module_getsymtab(module);
    for (int i = 1; i < count; i++) {
        GElf_Sym symbol;
        GElf_Addr loaded;
        const char *name = dwfl_module_getsym_info(module, i, &symbol, &loaded, NULL, NULL, NULL);
        int type = name && *name && symbol.st_shndx != SHN_UNDEF ? GELF_ST_TYPE(symbol.st_info) : STT_NOTYPE;
        if ((type == STT_FUNC || type == STT_GNU_IFUNC) && symbol.st_size)
            range_table_add(functions, symbol.st_value, symbol.st_value + symbol.st_size,
                            rank_of(&symbol, name), i);
    }
    range_table_sort(functions);
}

static Dwfl_Module *report_file(Dwfl *session, const char *path, const char **problem)
{
    /* Opening a pipe must not wait for a writer. */
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    Dwfl_Module *module = file < 0 ? NULL : dwfl_report_elf(session, path, path, file, 0, true);
    if (!module) {
        *problem = file < 0 ? strerror(errno) : "not an ELF file";
        close(file);
    }
    return module;
}

struct elf_module elf_module_open(const char *path, const char *build_id)
{
    static const Dwfl_Callbacks callbacks = {.find_elf = find_module,
                                             .find_debuginfo = find_debug_file,
                                             .section_address = dwfl_offline_section_address};
    unsigned char wanted[64];
    int length = 0;
    for (; build_id && length < (int)sizeof wanted && sscanf(build_id, "%2hhx", &wanted[length]) == 1;
         length++)
        build_id += strnlen(build_id, 2);

    struct elf_module opened = {0};
    Dwfl *session = needed(dwfl_begin(&callbacks));
    Dwfl_Module *module = report_file(session, path, &opened.problem);
    const unsigned char *actual;
    Dwarf_Addr unused;
    /* The library may have kept only the start of a long build id. */
    if (module && length &&
        (dwfl_module_build_id(module, &actual, &unused) < length || memcmp(actual, wanted, length) != 0))
        opened.problem = "it has another build id";
    if (opened.problem) {
        module = dwfl_report_module(session, "", 0, 1);
        dwfl_module_report_build_id(module, wanted, length, 0);
    }
    opened.module = module;
    opened.dwarf = dwfl_module_getdwarf(module, &unused);
    index_symbols(module, &opened.functions);
    return opened;
}

const char *elf_module_symbol(const struct elf_module *elf, uint64_t address)
{
    size_t index;
    GElf_Sym symbol;
    GElf_Addr loaded;
    if (!range_table_find(&elf->functions, address, &index))
        return NULL;
    return dwfl_module_getsym_info(elf->module, (int)index, &symbol, &loaded, NULL, NULL, NULL);
}
