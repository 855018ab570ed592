/* Function names from ELF symbol tables, for code without debug info. */
#pragma once

#include "cli/symbolize/range_table.h"

#include <libelf.h>

/* Adds the file's functions, each owned by its name. `elf` may be NULL. */
void symbol_table_read(Elf *elf, struct range_table *functions);
