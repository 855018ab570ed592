/* A malloc that is linked into the program itself comes before any preload. Its functions are diverted to
 * ours instead, as Valgrind does. */
#pragma once

#include <stdbool.h>

bool own_malloc_exists(void);

/* False unless the program has one, and all of it can be diverted. */
bool own_malloc_prepare(void);

/* If prepared. Call once the program's code has been rewritten, and again when it has got its bytes back. */
void own_malloc_divert(void);
