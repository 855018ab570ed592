/* Has each module rewritten before its code can touch the heap, and keeps the list of those that could not
 * be. */
#pragma once

#include "base/system/mapping.h"

/* Call before the first allocation. A module that cannot be rewritten turns PAGES on, now or later. */
void rewriting_start(void);

/* The loader allocates after it has mapped new modules and before any of their code runs, and frees the
 * record of a module that it has unloaded. */
void rewriting_note_loader_allocation(void);
void rewriting_note_loader_free(const void *block);

/* The program is about to change its own code here, so that module gets its bytes back. */
void rewriting_withdraw_from(struct range range);
