#include "base/glibc/imports.h"

#include <string.h>

#if defined(__x86_64__)
enum { GOT_CALL = R_X86_64_JUMP_SLOT, GOT_ADDRESS = R_X86_64_GLOB_DAT };
#else
enum { GOT_CALL = R_AARCH64_JUMP_SLOT, GOT_ADDRESS = R_AARCH64_GLOB_DAT };
#endif

void imports_visit(const struct dynamic_module *module,
                   void (*visit)(const struct import *import, void *context), void *context)
{
    static const int tables[][2] = {{DT_RELA, DT_RELASZ}, {DT_JMPREL, DT_PLTRELSZ}};
    const ElfW(Sym) *symbols = (const ElfW(Sym) *)dynamic_address(module, DT_SYMTAB);
    const char *names = (const char *)dynamic_address(module, DT_STRTAB);
    for (size_t table = 0; table < COUNT_OF(tables); table++) {
        const ElfW(Rela) *entry = (const ElfW(Rela) *)dynamic_address(module, tables[table][0]);
        for (size_t left = dynamic_number(module, tables[table][1]) / sizeof *entry; left--; entry++) {
            size_t index = ELF64_R_SYM(entry->r_info);
            size_t type = ELF64_R_TYPE(entry->r_info);
            if (index)
                visit(&(struct import){names + symbols[index].st_name,
                                       (uintptr_t *)(module->bias + entry->r_offset), index,
                                       type == GOT_CALL || type == GOT_ADDRESS},
                      context);
        }
    }
}

static const char *version_of(const struct dynamic_module *module, size_t symbol_index)
{
    const ElfW(Half) *versions = (const ElfW(Half) *)dynamic_address(module, DT_VERSYM);
    uintptr_t at = dynamic_address(module, DT_VERNEED);
    for (size_t left = versions ? dynamic_number(module, DT_VERNEEDNUM) : 0; left--;) {
        const ElfW(Verneed) *library = (const ElfW(Verneed) *)at;
        uintptr_t version_at = at + library->vn_aux;
        for (size_t i = 0; i < library->vn_cnt; i++) {
            const ElfW(Vernaux) *version = (const ElfW(Vernaux) *)version_at;
            if (version->vna_other == versions[symbol_index])
                return (const char *)dynamic_address(module, DT_STRTAB) + version->vna_name;
            version_at += version->vna_next;
        }
        at += library->vn_next;
    }
    return "";
}

struct question {
    const struct dynamic_module *module;
    const char *name, *version;
    bool is_found;
};

static void compare_version(const struct import *import, void *context)
{
    struct question *question = context;
    question->is_found |= strcmp(import->name, question->name) == 0 &&
                          strcmp(version_of(question->module, import->symbol_index), question->version) == 0;
}

bool imports_have_version(const struct dynamic_module *module, const char *name, const char *version)
{
    struct question question = {module, name, version, false};
    imports_visit(module, compare_version, &question);
    return question.is_found;
}
