/* Finds the code that a module reads as data, as for a checksum, and leaves it without patches. */
#pragma once

#include "cli/rewrite/instruction.h"

/* Follows each address of code that this function takes: through registers, its frame, and calls. */
void text_reads_find(struct image *image, const struct listing *listing);
