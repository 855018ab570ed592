/* Whether what a free says about a packet agrees with how it was allocated. */
#pragma once

#include "heap/packet.h"
#include "track/call.h"

#define ANY_SIZE SIZE_MAX
#define ANY_ALIGNMENT SIZE_MAX

struct claim {
    enum family family;
    size_t size;
    size_t alignment; /* 0 says that none was asked for */
};

/* Raises a fault if they disagree. */
void mismatch_check(const struct packet *packet, struct claim claim, struct call *call);

/* new[] hands out an address past its count of elements, which only delete[] knows to undo. */
bool mismatch_explains_offset(const struct packet *packet, uintptr_t address, struct claim claim);
