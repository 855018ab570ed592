/* A 64-bit checksum of return addresses. Two stacks that differ in one frame never share one. */
#pragma once

#include "base/compiler.h"

enum { USUAL_DEPTH = 12, CHECKSUM_LANES = 3 };

static ALWAYS_INLINE uint64_t checksum_step(uint64_t checksum, uintptr_t pc)
{
    return computed_once((checksum + pc) * 0x9e3779b97f4a7c15U);
}

static ALWAYS_INLINE uint64_t checksum_add_lane(uint64_t checksum, uint64_t lane)
{
    return (checksum << 23 | checksum >> 41) + lane;
}

/* Of the innermost frames; further ones are added by a step each. A shallow stack repeats its last frame, so
 * that there is no count for the processor to foresee. In lanes, the multiplications need not wait for each
 * other. */
static ALWAYS_INLINE uint64_t checksum_of_usual(const uintptr_t pcs[USUAL_DEPTH])
{
    uint64_t checksum = 0;
#pragma GCC unroll 4
    for (size_t first = 0; first < CHECKSUM_LANES; first++) {
        uint64_t lane = 0;
#pragma GCC unroll 12
        for (size_t i = first; i < USUAL_DEPTH; i += CHECKSUM_LANES)
            lane = checksum_step(lane, pcs[i]);
        checksum = checksum_add_lane(checksum, lane);
    }
    return checksum;
}
