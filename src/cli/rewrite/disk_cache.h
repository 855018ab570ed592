/* The user's cache of rewritten modules. Any failure here only costs time. */
#pragma once

#include "cli/rewrite/output.h"

/* Opens the folder, after making it. -1 if it cannot be used, or if someone else could write to it. */
int disk_cache_open(const char *path);

/* Waits until no other process is making this entry. Closing the result ends the turn. */
int disk_cache_take_turn(int cache, struct fingerprint key);

/* These two return a descriptor for reading the entry, or -1. */
int disk_cache_find(int cache, struct fingerprint key);
int disk_cache_store(int cache, struct fingerprint key, const struct buffer *entry);
