/* Decides whether a value that looks like the fill is unset, and whether that matters to its use. */
#pragma once

#include "base/protocols/rewritten.h"
#include "track/call.h"
#include "track/unset/origins.h"

struct fill_match {
    uint64_t value;
    size_t size;
    uintptr_t address; /* 0 for a register */
    struct use use;
    uint32_t use_id; /* in the code, for doubts_is_noisy */
};

/* Uses no register beyond SSE. Most matches end here. */
bool fill_match_is_surely_data(const struct fill_match *match);

/* Raises the fault, if it is one. `call->caller` is where the value is used. */
bool fill_match_judge(const struct fill_match *match, struct call *call);

/* For a value that is being passed on, so that its use can be traced back to here. */
void fill_match_note_leaving(const struct fill_match *match, const struct registers *at);
