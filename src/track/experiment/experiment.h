/* What a run of `ckalloc find` does to each new packet. Call these only if there is a board. */
#pragma once

#include "heap/packet.h"
#include "heap/pool.h"
#include "track/experiment/board.h"

/* Counts the packet that is being made, and gives it a slot if its reads are to be watched. `old` is the
 * packet that it replaces, or NULL. */
bool experiment_take(size_t size, size_t alignment, uint64_t number, const struct packet *old,
                     const struct stack *stack, struct slot *slot);

/* Fills that same packet, from an offset on. */
void experiment_fill(const struct packet *packet, size_t from);

/* In place of both, for a small packet while no stack is treated apart. Takes the fill that it would get in
 * any other run, or 0 for none, and returns the one that it gets. */
uint64_t experiment_note_small(const struct stack *stack, size_t size, uint64_t usual_fill);
