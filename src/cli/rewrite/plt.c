#include "cli/rewrite/plt.h"

#include "base/text/glob.h"
#include "base/text/slice.h"

#include <string.h>

#define READERS                                                                                              \
    "mem*,__mem*_chk,bcmp,bcopy,write,pwrite*,fwrite*,crc32*,adler32*,MD5*,SHA*,XXH*,EVP_Digest,"            \
    "EVP_DigestUpdate,HMAC,HMAC_Update"
#define PRINTERS                                                                                             \
    "puts,fputs,strlen,printf,fprintf,sprintf,snprintf,__*printf_chk,_ZSt16__ostream_insert*,_"              \
    "ZStlsISt11char_traits*PKc"

/* Of libstdc++ or libc++. In the symbol, one letter stands for the type. */
static bool writes_integer_to_stream(const char *name)
{
    static const char *const beginnings[] = {"_ZNSolsE", "_ZNSo9_M_insertI",
                                             "_ZNSt3__113basic_ostreamIcNS_11char_traitsIcEEElsE"};
    for (size_t i = 0; i < COUNT_OF(beginnings); i++) {
        struct slice rest = slice_of(name);
        if (slice_take_prefix(&rest, beginnings[i]))
            return rest.length && strchr("stijlmxy", rest.bytes[0]);
    }
    return false;
}

static uint64_t kind_of_import(const char *name)
{
    if (glob_list_matches(READERS, name))
        return IMPORT_THAT_READS;
    if (glob_list_matches(PRINTERS, name))
        return IMPORT_THAT_PRINTS;
    if (glob_list_matches("malloc,calloc,_Znwm,_Znam", name))
        return IMPORT_THAT_TESTS_FIRST;
    return strcmp(name, "realloc") == 0 || writes_integer_to_stream(name) ? IMPORT_THAT_TESTS_SECOND : 0;
}

void got_resolve(struct image *image)
{
    for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
        const Elf64_Shdr *header = elf64_getshdr(section);
        Elf_Data *data = header && header->sh_type == SHT_RELA ? elf_getdata(section, NULL) : NULL;
        Elf_Scn *table = data ? elf_getscn(image->elf, header->sh_link) : NULL;
        const Elf64_Shdr *table_header = elf64_getshdr(table);
        Elf_Data *symbols = table_header ? elf_getdata(table, NULL) : NULL;
        for (size_t i = 0; data && symbols && symbols->d_buf && i < data->d_size / sizeof(Elf64_Rela); i++) {
            Elf64_Rela relocation;
            Elf64_Sym symbol;
            memcpy(&relocation, (const char *)data->d_buf + i * sizeof relocation, sizeof relocation);
            size_t type = ELF64_R_TYPE(relocation.r_info), index = ELF64_R_SYM(relocation.r_info);
            if ((type != R_X86_64_JUMP_SLOT && type != R_X86_64_GLOB_DAT) ||
                index >= symbols->d_size / sizeof symbol || relocation.r_offset < image->text_end ||
                relocation.r_offset > image->end || image->end - relocation.r_offset < sizeof(uint64_t))
                continue;
            memcpy(&symbol, (const char *)symbols->d_buf + index * sizeof symbol, sizeof symbol);
            const char *name = elf_strptr(image->elf, table_header->sh_link, symbol.st_name);
            uint64_t value = symbol.st_shndx != SHN_UNDEF ? symbol.st_value : name ? kind_of_import(name) : 0;
            memcpy(image->memory + relocation.r_offset, &value, sizeof value);
        }
    }
}

int64_t plt_slot(const struct image *image, int64_t at)
{
    enum { BOUND_PREFIX = 0xf2, JUMP_THROUGH_SLOT = 0x25ff, JUMP_SIZE = 6 };
    const uint32_t end_branch = 0xfa1e0ff3;
    const struct function *holder = image_function_at(image, at);
    if (!holder || !holder->is_gap)
        return 0;
    at += (uint32_t)image_word_at(image, at) == end_branch ? (int64_t)sizeof end_branch : 0;
    at += (uint8_t)image_word_at(image, at) == BOUND_PREFIX;
    uint64_t bytes = image_word_at(image, at);
    return (uint16_t)bytes == JUMP_THROUGH_SLOT ? at + JUMP_SIZE + (int32_t)(bytes >> 16) : 0;
}

struct function *plt_function(const struct image *image, int64_t at)
{
    int64_t slot = plt_slot(image, at);
    int64_t start = slot ? (int64_t)image_word_at(image, slot) : -1;
    struct function *function = image_function_at(image, start);
    return function && !function->is_gap && function->start == start ? function : NULL;
}

uint64_t callee_of(const struct image *image, const struct instruction *it)
{
    int64_t slot = it->relative_field ? it->target : plt_slot(image, it->target);
    return slot ? image_word_at(image, slot) : image_in_text(image, it->target) ? (uint64_t)it->target : 0;
}
