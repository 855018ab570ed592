/* The pages that a forked child still shares with its parent, unwritten since. They are the parent's to
 * check. */
#pragma once

#include <stdbool.h>

/* Call on both sides of a fork. */
void inherited_pages_note_fork(bool is_child);

/* True if no other page is damaged. False also where that cannot be told. Needs LOCK_HEAP. */
bool pages_since_fork_are_sound(void);
