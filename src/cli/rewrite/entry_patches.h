/* Places the jumps that lead from a function's entries into its copy. The rest of its bytes never run again,
 * but for its calls, and for short stretches that have nothing to check. */
#pragma once

#include "cli/rewrite/instruction.h"
#include "cli/rewrite/output.h"

/* False if an entry has no room. It may decide to move calls, so it comes before the copy is made. */
bool entry_patches_add(struct output *out, struct image *image, const struct function *function,
                       struct listing *listing);

/* Once all others have their entries: a function that is shorter than a jump borrows room from them. */
void entry_patches_add_for_short_functions(struct output *out, struct image *image);
