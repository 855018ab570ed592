/* The requests about unset values. None changes a byte, so what has been written once cannot become unset. */
#pragma once

#include "track/call.h"

/* The first passes over closed bytes, which hold no fill. */
void definedness_declare(struct range range, const struct call *call);
void definedness_revoke(struct range range); /* needs LOCK_HIDDEN */

/* For memory that can be read. Raises the fault for the first unset byte and returns its address, or 0. */
uintptr_t definedness_check(struct range range, struct call *call);
