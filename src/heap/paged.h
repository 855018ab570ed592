/* Packets that lie against a protected page, their fence. A slot that holds no packet is all protected. */
#pragma once

#include "heap/packet.h"
#include "heap/pool.h"
#include "heap/protection.h"

enum paged_refusal { PAGED_PLACED, PAGED_OVER_BUDGET, PAGED_OUT_OF_MAPPINGS, PAGED_UNSUITABLE };

/* Gives a slot whose data pages are open. A watched one's fence stays open until paged_arm. */
enum paged_refusal paged_take(enum layout layout, size_t size, size_t alignment, struct slot *slot);
void paged_arm(const struct packet *packet);

/* For a packet that was freed, and for its slot when it leaves quarantine. */
void paged_close(const struct packet *packet);
void paged_give_back(const struct packet *packet);

/* In place of both, with no system call: the slot keeps its fence, and its data pages stay open. */
void paged_give_back_open(const struct packet *packet);

/* Opens all pages of a live or freed packet, and writes the patterns that stand in for them. Needs
 * LOCK_HEAP. */
bool paged_disarm(const struct packet *packet);

struct range paged_fence(const struct packet *packet);
enum protection_means paged_means(const struct slab *slab);
