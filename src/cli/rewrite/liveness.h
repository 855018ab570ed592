/* Which flags and registers the program still needs before each instruction of a function. */
#pragma once

#include "cli/rewrite/instruction.h"

void liveness_find(const struct image *image, const struct function *function, struct listing *listing);
