/* The first pass over a module: where control can arrive, and which functions are not understood. */
#pragma once

#include "cli/rewrite/image.h"

void survey_image(struct image *image);
