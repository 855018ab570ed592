#include "cli/symbolize/elf_files.h"

#include "base/compiler.h"
#include "cli/common/allocate.h"

#include <elfutils/libdwelf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define DEBUG_ROOT "/usr/lib/debug"

/* In hex, or NULL. */
static char *build_id_of(Elf *elf)
{
    const void *bytes;
    ssize_t length = dwelf_elf_gnu_build_id(elf, &bytes);
    if (length <= 0)
        return NULL;
    char *hex = needed(malloc(2 * length + 1));
    for (ssize_t i = 0; i < length; i++)
        snprintf(hex + 2 * i, 3, "%02x", ((const unsigned char *)bytes)[i]);
    return hex;
}

static bool has_build_id(Elf *elf, const char *wanted)
{
    char *found = build_id_of(elf);
    /* The library may have kept only the start of a long one. */
    bool same = found && strncasecmp(found, wanted, strlen(wanted)) == 0;
    free(found);
    return same;
}

static void close_file(struct elf_file *file)
{
    dwarf_end(file->dwarf);
    elf_end(file->elf);
    *file = (struct elf_file){0};
}

struct elf_file elf_file_open(const char *path, const char *build_id, const char **problem)
{
    struct elf_file file = {0};
    /* Opening a pipe must not wait for a writer. */
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0) {
        *problem = strerror(errno);
        return file;
    }
    struct stat status;
    elf_version(EV_CURRENT);
    if (fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode))
        file.elf = elf_begin(descriptor, ELF_C_READ_MMAP, NULL);
    if (elf_kind(file.elf) != ELF_K_ELF) {
        *problem = "not an ELF file";
        close_file(&file);
    } else if (build_id && !has_build_id(file.elf, build_id)) {
        *problem = "it has another build id";
        close_file(&file);
    } else {
        /* libdw takes the folder for split and shared debug files from the descriptor. */
        file.dwarf = dwarf_begin_elf(file.elf, DWARF_C_READ, NULL);
        elf_cntl(file.elf, ELF_C_FDREAD);
    }
    close(descriptor);
    return file;
}

/* The CRC-32 that a debug link holds. */
static uint32_t checksum_of(Elf *elf)
{
    uint32_t table[256];
    for (uint32_t i = 0; i < COUNT_OF(table); i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++)
            table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320 : 0);
    }
    size_t size = 0;
    const unsigned char *bytes = (const unsigned char *)elf_rawfile(elf, &size);
    uint32_t sum = UINT32_MAX;
    for (size_t i = 0; i < size; i++)
        sum = sum >> 8 ^ table[(sum ^ bytes[i]) & 0xff];
    return ~sum;
}

/* Frees `path`. Without a build id, the checksum tells whether the file belongs to the module. */
static struct elf_file try_debug_file(char *path, const char *build_id, uint32_t checksum)
{
    const char *problem;
    struct elf_file file = elf_file_open(path, build_id, &problem);
    free(path);
    if (!file.dwarf || (!build_id && checksum_of(file.elf) != checksum))
        close_file(&file);
    return file;
}

static struct elf_file follow_debug_link(Elf *module, const char *path, const char *build_id)
{
    static const struct {
        const char *before, *after;
    } places[] = {{"", ""}, {"", "/.debug"}, {DEBUG_ROOT, ""}};

    struct elf_file file = {0};
    GElf_Word checksum;
    const char *name = dwelf_elf_gnu_debuglink(module, &checksum);
    char *folder = name ? realpath(path, NULL) : NULL;
    if (!folder)
        return file;
    *strrchr(folder, '/') = '\0';
    for (size_t i = 0; i < COUNT_OF(places) && !file.elf; i++)
        file = try_debug_file(formatted("%s%s%s/%s", places[i].before, folder, places[i].after, name),
                              build_id, checksum);
    free(folder);
    return file;
}

struct elf_file elf_file_open_debug(Elf *module, const char *path, const char *build_id)
{
    struct elf_file file = {0};
    char *own_id = module ? build_id_of(module) : NULL;
    const char *id = own_id ? own_id : build_id;
    if (id && strlen(id) > 2)
        file = try_debug_file(formatted(DEBUG_ROOT "/.build-id/%.2s/%s.debug", id, id + 2), id, 0);
    if (!file.elf && module)
        file = follow_debug_link(module, path, id);
    free(own_id);
    return file;
}
