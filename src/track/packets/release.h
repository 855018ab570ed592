/* The general path of free: is the pointer a packet, is it this function's to free, are its guards whole. */
#pragma once

#include "track/packets/mismatch.h"
#include "track/packets/thread.h"

/* `pointer` is not NULL. */
void track_release(const void *pointer, struct claim claim, struct call *call);

/* Frees without a lock, as a signal handler must that interrupted us under one. The packet keeps its bytes,
 * and the slot is never used again. */
void track_abandon(const void *pointer);

/* The two halves of a free, which a realloc does apart. The first takes the packet's record, and is false if
 * there is nothing to free. */
enum retirement { FREED, MOVED, RESIZED_IN_PLACE };
bool release_check(const void *pointer, struct claim claim, struct call *call, struct packet *packet);
void release_retire(struct thread *thread, const struct packet *packet, enum retirement retirement,
                    struct call *call);
