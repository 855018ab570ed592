#include "cli/symbolize/inflate.h"

#include <dlfcn.h>
#include <gelf.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static void *decompressor;
static int (*decompress)(void *, const void *, size_t, void *, size_t, size_t *);

static bool has_libdeflate(void)
{
    static bool was_sought;
    void *library = was_sought ? NULL : dlopen("libdeflate.so.0", RTLD_LAZY);
    was_sought = true;
    if (library) {
        void *(*create)(void) = dlsym(library, "libdeflate_alloc_decompressor");
        decompress = dlsym(library, "libdeflate_zlib_decompress");
        decompressor = create && decompress ? create() : NULL;
    }
    return decompressor;
}

/* True if the stream gives exactly `size` bytes. */
static bool inflate_stream(const char *stream, size_t length, void *bytes, size_t size)
{
    return decompress(decompressor, stream, length, bytes, size, NULL) == 0;
}

/* Where variables lie, and what macros mean. */
static bool is_never_read(Elf *elf, const GElf_Shdr *header)
{
    size_t names;
    const char *name = elf_getshdrstrndx(elf, &names) == 0 ? elf_strptr(elf, names, header->sh_name) : NULL;
    return name && (strncmp(name, ".debug_loc", 10) == 0 || strncmp(name, ".debug_mac", 10) == 0);
}

static void inflate_section(Elf *elf, Elf_Scn *section)
{
    GElf_Shdr header;
    GElf_Chdr compression;
    if (!gelf_getshdr(section, &header) || header.sh_type != SHT_PROGBITS ||
        !gelf_getchdr(section, &compression))
        return;
    if (is_never_read(elf, &header)) {
        header.sh_type = SHT_NOBITS;
        gelf_update_shdr(section, &header);
        return;
    }
    /* Which of these libdw reads depends on its version. */
    Elf_Data *views[] = {elf_rawdata(section, NULL), elf_getdata(section, NULL)};
    size_t lead = gelf_fsize(elf, ELF_T_CHDR, 1, EV_CURRENT);
    if (compression.ch_type != ELFCOMPRESS_ZLIB || !views[0] || !views[1] || views[0]->d_size < lead ||
        !has_libdeflate())
        return;
    header.sh_flags &= ~(GElf_Xword)SHF_COMPRESSED;
    header.sh_size = compression.ch_size;
    void *bytes = malloc(header.sh_size);
    if (!bytes ||
        !inflate_stream((const char *)views[0]->d_buf + lead, views[0]->d_size - lead, bytes,
                        header.sh_size) ||
        !gelf_update_shdr(section, &header)) {
        free(bytes);
        return;
    }
    *views[0] = *views[1] = (Elf_Data){.d_buf = bytes,
                                       .d_type = ELF_T_BYTE,
                                       .d_version = EV_CURRENT,
                                       .d_size = header.sh_size,
                                       .d_align = 1};
}

void inflate_sections(Elf *elf)
{
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));)
        inflate_section(elf, section);
}
