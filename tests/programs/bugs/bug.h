/* Each program in this folder has one heap bug, and none when built with -DFIXED.
 *
 * Its header says what a report holds, in the terms of docs/json.md: `kind`, and where given `call`,
 * `access`, `offset`, `fill` and `leak`. `needs` gives the options without which the bug goes unseen, and
 * `signal` the one that ends the program, if not SIGABRT.
 *
 * Comments mark the lines: where the packet was ALLOCATED and FREED, the GUILTY one, and where one run FOUND
 * the bug. That last mark is missing if it is found at exit. */
#pragma once

#include "../opaque.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef FIXED
#define BUG_OR_FIX(bug, fix) fix
#else
#define BUG_OR_FIX(bug, fix) bug
#endif
