/* The library's own memory, which never comes from malloc. All of it starts zeroed. */
#pragma once

#include "base/system/addresses.h"

/* Set once the kernel locks new mappings under a limit, which ours must not use up. */
extern INTERNAL bool mappings_stay_unlocked;

/* Scratch memory, or NULL. */
void *mapping_create(size_t size);
void mapping_destroy(void *memory, size_t size);

/* Moves scratch memory, which may be NULL, to at least `least` bytes, and updates `*size`. NULL on
 * failure. */
void *mapping_grow(void *memory, size_t *size, size_t least);

/* Memory that is never given back, or NULL. It is aligned to 16, or to a cache line if the size is a whole
 * number of those. Sparse tables get pages of their own. */
void *metadata_allocate(size_t size);
void *metadata_allocate_sparse(size_t size);
char *metadata_copy_string(const char *string, size_t length);

/* Visits the mappings behind metadata, which the leak scan must not take for the program's. */
void metadata_visit(void (*visit)(struct range range, void *context), void *context);
