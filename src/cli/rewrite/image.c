#include "cli/rewrite/image.h"

#include "cli/common/xalloc.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The module and its copy must lie within the reach of a 32-bit offset. */
enum { LARGEST_MODULE = 768 << 20 };

static bool measure_segments(struct image *image, const Elf64_Phdr *headers, size_t count)
{
    image->begin = image->text = UINT32_MAX;
    for (const Elf64_Phdr *header = headers; header < headers + count; header++) {
        if (header->p_type == PT_GNU_RELRO)
            image->constants = (struct range){header->p_vaddr, header->p_vaddr + header->p_memsz};
        if (header->p_type == PT_GNU_EH_FRAME)
            image->eh_frame_header = header->p_vaddr;
        else if (header->p_type != PT_LOAD)
            continue;
        if (header->p_vaddr > LARGEST_MODULE || header->p_filesz > LARGEST_MODULE - header->p_vaddr)
            return false;
        image->begin = smaller(image->begin, header->p_vaddr);
        image->end = larger(image->end, header->p_vaddr + header->p_filesz);
        if (header->p_type != PT_LOAD || !(header->p_flags & PF_X))
            continue;
        /* Code that is writable from the start could change unnoticed. */
        if (header->p_flags & PF_W)
            return false;
        image->text = smaller(image->text, header->p_vaddr);
        image->text_end = larger(image->text_end, header->p_vaddr + header->p_filesz);
    }
    return image->text < image->text_end;
}

/* So that tables of addresses can be read. Not every linker writes the addends in place. */
static void apply_relative_relocations(struct image *image)
{
    for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
        const Elf64_Shdr *header = elf64_getshdr(section);
        Elf_Data *data = header && header->sh_type == SHT_RELA ? elf_getdata(section, NULL) : NULL;
        for (size_t i = 0; data && i < data->d_size / sizeof(Elf64_Rela); i++) {
            Elf64_Rela relocation;
            memcpy(&relocation, (const Elf64_Rela *)data->d_buf + i, sizeof relocation);
            if (ELF64_R_TYPE(relocation.r_info) == R_X86_64_RELATIVE &&
                relocation.r_offset >= image->text_end && relocation.r_offset < image->end &&
                image->end - relocation.r_offset >= sizeof relocation.r_addend)
                memcpy(image->memory + relocation.r_offset, &relocation.r_addend, sizeof relocation.r_addend);
        }
    }
}

bool image_open(struct image *image, int file)
{
    elf_version(EV_CURRENT);
    image->elf = elf_begin(file, ELF_C_READ, NULL);
    const Elf64_Ehdr *elf = elf64_getehdr(image->elf);
    const Elf64_Phdr *headers = elf64_getphdr(image->elf);
    size_t count;
    if (!elf || elf->e_machine != EM_X86_64 || !headers || elf_getphdrnum(image->elf, &count) != 0 ||
        !measure_segments(image, headers, count))
        return false;
    image->is_position_independent = elf->e_type != ET_EXEC;
    image->memory = needed(calloc(image->end, 1));
    image->marks = needed(calloc(image->text_end + 1, 1));
    for (const Elf64_Phdr *header = headers; header < headers + count; header++)
        if (header->p_type == PT_LOAD && pread(file, image->memory + header->p_vaddr, header->p_filesz,
                                               (off_t)header->p_offset) != (ssize_t)header->p_filesz)
            return false;
    apply_relative_relocations(image);
    return true;
}

struct fingerprint image_key_in_file(const struct image *image, struct fingerprint seed)
{
    size_t count = 0;
    elf_getphdrnum(image->elf, &count);
    return module_key(seed, (uintptr_t)image->memory, elf64_getphdr(image->elf), count);
}

void image_close(struct image *image)
{
    elf_end(image->elf);
    free(image->memory);
    free(image->marks);
    free(image->functions);
    free(image->first_in_page);
}

uint64_t image_word_at(const struct image *image, int64_t address)
{
    uint64_t word = 0;
    if (address >= image->begin && address + sizeof word <= image->end)
        memcpy(&word, image->memory + address, sizeof word);
    return word;
}

void image_index_functions(struct image *image)
{
    size_t pages = image->text_end / CODE_PAGE + 2, function = 0;
    image->first_in_page = needed(calloc(pages, sizeof *image->first_in_page));
    for (size_t page = 0; page < pages; page++) {
        while (function + 1 < image->function_count &&
               image->functions[function + 1].start <= page * CODE_PAGE)
            function++;
        image->first_in_page[page] = function;
    }
}

struct function *image_function_at(const struct image *image, int64_t address)
{
    struct function *first = image->functions;
    size_t count = image->function_count;
    if (image->first_in_page && count && image_in_text(image, address)) {
        const uint32_t *page = &image->first_in_page[address / CODE_PAGE];
        first += page[0];
        count = page[1] - page[0] + 1;
    }
    while (count > 1) {
        size_t half = count / 2;
        if (first[half].start <= address)
            first += half;
        count -= half;
    }
    return count && address >= first->start && address < first->end ? first : NULL;
}

struct function *image_leader(const struct image *image, struct function *function)
{
    while (&image->functions[function->group] != function) {
        function->group = image->functions[function->group].group;
        function = &image->functions[function->group];
    }
    return function;
}
