/* A module's debug info and symbols, wherever libdwfl finds them. */
#pragma once

#include "cli/symbolize/range_table.h"

#include <elfutils/libdwfl.h>

struct elf_module {
    const char *problem; /* why the file itself could not be used, or NULL */
    Dwarf *dwarf;        /* or NULL */
    Dwfl_Module *module;
    struct range_table functions; /* by index in the symbol table */
};

/* `build_id` is hex, or NULL to accept any. It also finds the debug file of a module that is gone. */
struct elf_module elf_module_open(const char *path, const char *build_id);
/* The name of the function symbol that covers an address, or NULL. */
const char *elf_module_symbol(const struct elf_module *elf, uint64_t address);

/* Until this is called, only local files are looked at. Returns why it cannot be done, or NULL. */
const char *elf_module_allow_debuginfod(void);
