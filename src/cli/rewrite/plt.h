/* What a module calls through its GOT and its PLT. */
#pragma once

#include "cli/rewrite/image.h"

/* Stands for a function of another module that reads through any pointer that it is given. */
#define IMPORT_THAT_READS UINT64_MAX

/* Writes into each slot the module's own definition, which the loader may yet pass over; else
 * IMPORT_THAT_READS or 0. */
void got_resolve(struct image *image);

/* The slot that an entry of the PLT does nothing but jump through. 0 if no such entry begins here. */
int64_t plt_slot(const struct image *image, int64_t at);

/* The module's own function that this entry most likely leads to, or NULL. */
struct function *plt_function(const struct image *image, int64_t at);
