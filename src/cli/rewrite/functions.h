/* Finds a module's functions, and the entries that its tables name: symbols and exception handlers. */
#pragma once

#include "cli/rewrite/image.h"

/* Afterwards the list is sorted, with no overlaps, and has the code between the functions as gaps. */
void functions_find(struct image *image);
