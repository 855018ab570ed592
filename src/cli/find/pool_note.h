/* Tells the user of the pools that `find` has switched off, where the program has them. */
#pragma once

#include "cli/find/board_file.h"

/* `switches` is "NAME=VALUE NAME=VALUE...", or NULL. */
void pool_note_say(const char *switches, struct origins origins);
