/* What a module calls through its GOT and its PLT. */
#pragma once

#include "cli/rewrite/instruction.h"

/* Stands for a function of another module that reads through any pointer that it is given. */
#define IMPORT_THAT_READS UINT64_MAX

/* And these for one that is sure to branch on a number: its first argument, or its second. */
#define IMPORT_THAT_TESTS_FIRST (UINT64_MAX - 1)
#define IMPORT_THAT_TESTS_SECOND (UINT64_MAX - 2)

/* And this for one that prints or measures each argument that it takes. */
#define IMPORT_THAT_PRINTS (UINT64_MAX - 3)

/* Writes into each slot the module's own definition, which the loader may yet pass over; else
 * one of those above, or 0. */
void got_resolve(struct image *image);

/* The slot that an entry of the PLT does nothing but jump through. 0 if no such entry begins here. */
int64_t plt_slot(const struct image *image, int64_t at);

/* The module's own function that this entry most likely leads to, or NULL. */
struct function *plt_function(const struct image *image, int64_t at);

/* Where a call or a jump leads, past the PLT; or what its slot stands for. 0 if that is not known. */
uint64_t callee_of(const struct image *image, const struct instruction *it);
