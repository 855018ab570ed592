/* Finds the code that a module reads as data, as for a checksum, and leaves it without patches. */
#pragma once

#include "cli/rewrite/instruction.h"

/* Fills the slots of the module's imports with what is known of them. Call it before the other. */
void text_reads_resolve_imports(struct image *image);

/* Follows each address of code that this function takes: through registers, its frame, and calls. */
void text_reads_find(struct image *image, const struct listing *listing);
