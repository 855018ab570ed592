/* The quarantine of packets that have pages to themselves: large ones, and those against a fence. All threads
 * share it. */
#pragma once

#include "heap/packet.h"
#include "track/call.h"

/* Takes a packet whose record already says that it is freed. */
void page_quarantine_add(const struct packet *packet, struct call *call);

/* When memory runs out. */
void page_quarantine_empty(struct call *call);
