/* Matching an entry's patterns against one stack. */
#pragma once

#include "base/suppress/suppression.h"

/* For an entry of one line. */
bool stack_has_frame(const struct stack_view *stack, const struct frame_pattern *pattern);

/* Whether this frame of the runtime is among those that call main, a thread's function or a constructor. */
bool stack_starts_program_at(const struct stack_view *stack, size_t index);

/* The entry's first pattern must be the allocator or deallocator that the stack called. */
bool stack_matches_from_allocator(const struct stack_view *stack, const struct suppression *entry);

/* The entry begins at the bad access, which may lie anywhere inside a checked call. */
bool stack_matches_from_access(const struct stack_view *stack, const struct suppression *entry);

/* The entry begins at a write of which we have no stack. The first says that the function which made this
 * stack's call is the writer; the second that one of them called the other. */
bool stack_is_of_writer(const struct stack_view *stack, const struct suppression *entry);
bool stack_is_near_writer(const struct stack_view *stack, const struct suppression *entry);

/* The entry begins inside some call into libc that the stack's innermost function makes. */
bool stack_calls_into_entry(const struct stack_view *stack, const struct suppression *entry);
