#include "cli/symbolize/symbol_table.h"

#include "base/compiler.h"

#include <gelf.h>
#include <stdbool.h>
#include <string.h>

/* Among aliases, people know the exported one, then the one with the fewest underscores, then the shortest.
 */
static unsigned rank_of(const GElf_Sym *symbol, const char *name)
{
    bool exported = GELF_ST_BIND(symbol->st_info) != STB_LOCAL;
    size_t underscores = smaller(strspn(name, "_"), UINT8_MAX);
    size_t length = smaller(strlen(name), UINT8_MAX);
    return (unsigned)exported << 16 | (UINT8_MAX - underscores) << 8 | (UINT8_MAX - length);
}

static void read_section(Elf *elf, Elf_Scn *section, size_t names, struct range_table *functions)
{
    Elf_Data *data = elf_getdata(section, NULL);
    GElf_Sym symbol;
    for (int i = 0; gelf_getsym(data, i, &symbol); i++) {
        int type = GELF_ST_TYPE(symbol.st_info);
        if ((type != STT_FUNC && type != STT_GNU_IFUNC) || symbol.st_shndx == SHN_UNDEF)
            continue;
        char *name = elf_strptr(elf, names, symbol.st_name);
        if (name && *name && symbol.st_size)
            range_table_add(functions, symbol.st_value, symbol.st_value + symbol.st_size,
                            rank_of(&symbol, name), name);
    }
}

void symbol_table_read(Elf *elf, struct range_table *functions)
{
    for (Elf_Scn *section = elf_nextscn(elf, NULL); section; section = elf_nextscn(elf, section)) {
        GElf_Shdr header;
        if (gelf_getshdr(section, &header) && (header.sh_type == SHT_SYMTAB || header.sh_type == SHT_DYNSYM))
            read_section(elf, section, header.sh_link, functions);
    }
}
