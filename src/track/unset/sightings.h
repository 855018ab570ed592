/* Decides whether a value that looks like the fill is unset, and whether that matters to its use. */
#pragma once

#include "base/protocols/rewritten.h"
#include "track/call.h"
#include "track/unset/origins.h"

struct sighting {
    uint64_t value;
    size_t size;
    uintptr_t address; /* 0 for a register */
    struct use use;
    uint32_t use_id; /* in the code, for doubts_is_noisy */
};

/* Uses no register beyond SSE. Most sightings end here. */
bool sighting_is_surely_data(const struct sighting *sighting);

/* Raises the fault, if it is one. `call->caller` is where the value is used. */
bool sighting_judge(const struct sighting *sighting, struct call *call);

/* For a value that is being passed on, so that its use can be traced back to here. */
void sighting_note_leaving(const struct sighting *sighting, const struct registers *at);
