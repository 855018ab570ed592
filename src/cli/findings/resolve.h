/* File and line for frames that the process could not resolve itself, as in a chroot. */
#pragma once

#include <jansson.h>
#include <time.h>

/* Replaces each frame without a `file` by what its module says, inlined functions included. A frame with no
 * `build_id` is left alone if its module has changed since `written`. */
void resolve_stack(json_t *stack, time_t written);

/* The same for every stack of a finding or a summary, and for its `site`. */
void resolve_entry(json_t *entry, time_t written);
