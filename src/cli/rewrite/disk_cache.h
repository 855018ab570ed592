/* The user's cache of rewritten modules. Any failure here only costs time. */
#pragma once

#include "cli/rewrite/output.h"

/* Opens the folder, after making it. -1 if it cannot be used, or if someone else could write to it. */
int cache_open(const char *path);

/* Waits until no other process is making this entry. Closing the result ends the turn. */
int cache_take_turn(int cache, struct fingerprint key);

/* These two return a descriptor for reading the entry, or -1. */
int cache_find(int cache, struct fingerprint key);
int cache_store(int cache, struct fingerprint key, const struct buffer *entry);
