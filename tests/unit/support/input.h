/* Made-up input that is the same in every run, and memory in which a stray read crashes. */
#pragma once

#include "base/system/mapping.h"
#include "base/text/slice.h"

/* Each thread has a sequence of its own. */
void random_seed(uint64_t seed);
uint64_t random_word(void);
size_t random_below(size_t bound);

/* Changes, removes and inserts a few bytes, with pieces of `donor` among them. Returns the new length. */
size_t mutate(char *bytes, size_t length, size_t capacity, struct slice donor);

/* Whole pages, with an inaccessible one on each side. */
struct range fenced_pages(size_t least_size);

/* Copies `input` against one of the two fences, chosen at random. */
struct slice against_a_fence(struct range pages, struct slice input);

bool address_is_writable(uintptr_t address);
size_t resident_pages(struct range range);

/* From now on the library's own mappings fail, as they do under `ulimit -v`. */
void refuse_new_mappings(void);
