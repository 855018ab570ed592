/* The stubs that concern unset values: their tests, and the filling of large frames. */
#pragma once

#include "track/accesses/stub_entry.h"

static inline bool unset_stub_applies(const struct stub_frame *frame)
{
    return frame->tail->checks[0].kind >= CHECK_UNSET_LOAD && frame->tail->checks[0].kind <= CHECK_FILL;
}

/* Uses no register beyond SSE, and is false if a closer look is needed. */
bool unset_stub_look_quickly(const struct stub_frame *frame);
void unset_stub_look_closely(const struct stub_frame *frame);

/* For the stub of accesses, which is also asked when their test faults: an address may be made of the
 * fill. */
bool unset_stub_may_have_unset_address(const struct stub_frame *frame);
void unset_stub_check_addresses(const struct stub_frame *frame);
