/* A walk over the heap that no other thread waits for. It allocates nothing, and sees each packet that
 * is live throughout exactly once. Packets that come or go meanwhile may be seen or not. Do not hold
 * LOCK_HEAP. */
#pragma once

#include "heap/packet.h"

/* Returns the bytes of slots and records that were ever used, which is about what the heap keeps resident. */
size_t live_walk(void (*visit)(const struct packet *packet, void *context), void *context);
