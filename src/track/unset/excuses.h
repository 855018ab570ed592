/* Unset bytes that the program has declared to be defined. They keep their fill, as that is its data now. */
#pragma once

#include "base/system/mapping.h"

/* For readable memory. These two need LOCK_HIDDEN. `own_key` is the fill that the memory got, or NO_KEY. */
void excuses_add(struct range range, unsigned own_key);
void excuses_remove(struct range range);

bool excuses_cover_byte(uintptr_t address);

/* A copy does not tell which bytes it came from, so all copies of an excused fill are excused. */
bool excuses_cover_copies(unsigned key);
