/* Opening a module and finding its separate debug file. Only local files are ever looked at. */
#pragma once

#include <elfutils/libdw.h>
#include <libelf.h>

/* All zeroes stands for no file. */
struct elf_file {
    Elf *elf;
    Dwarf *dwarf; /* NULL without debug info */
};

/* `build_id` is hex, or NULL to accept any. With no file, `problem` says why. */
struct elf_file elf_file_open(const char *path, const char *build_id, const char **problem);

/* Looks by build id, then by the module's debug link. `module` is NULL if the module itself is gone. */
struct elf_file elf_file_open_debug(Elf *module, const char *path, const char *build_id);
