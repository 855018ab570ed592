/* The least that a tracker must do to make and free packets, so that the heap can be tested without one. */
#pragma once

#include "heap/cache.h"
#include "heap/damage.h"
#include "heap/paged.h"

/* The next allocator, which maps fresh pages for each block. */
extern struct block_source {
    size_t blocks_out;
    size_t largest;    /* it refuses more */
    uintptr_t next_at; /* where the next one must lie, or 0 */
} blocks;

extern __thread struct cache own_cache;

void heap_start(size_t low_guard, size_t high_guard);

/* Live packets with their guards written, numbered in order. */
struct packet small_packet(size_t size);
struct packet large_packet(size_t size, size_t alignment);
struct packet paged_packet(enum layout layout, size_t size);

/* Small packets in adjacent slots, lowest first. */
void row_of_packets(struct packet *packets, size_t count, size_t size);

/* Fills a packet, as on its way into quarantine. */
void free_and_fill(struct packet *packet);

/* Gives a small or large packet's slot back, as on its way out of quarantine. */
void release_packet(struct packet *packet);

void set_state(struct packet *packet, enum state state);
struct slot slot_of(const struct packet *packet);

/* Checks the room that each way of asking gives. A shortcut may also be in doubt, unless `is_served`. */
void expect_room(uintptr_t address, size_t room, bool is_served);

/* Writes 'x', which no guard or fill holds, counting from the packet's start. */
void scribble(const struct packet *packet, intptr_t offset, size_t length);

/* damage_find_anywhere, with its lock. */
bool find_damage(struct damage *damage);
