/* Gives the caller's stack, mostly without unwinding it.
 *
 * The cache guesses which stored stack to try: first from the caller and the depth of sp, then also from each
 * return address that proved a guess wrong. A guess is always confirmed, so the cache needs no lock and no
 * exact keys. */
#pragma once

#include "base/containers/table.h"
#include "base/system/arch.h"
#include "stack/depot.h"

extern INTERNAL table_handle stack_cache;

/* The program has made part of this thread's stack unreadable, where a wrong guess might lead. */
extern INTERNAL THREAD_LOCAL bool stack_has_closed_pages;

/* Call before the first capture. */
void stack_capture_start(void);

/* Call with each block that the loader frees, which is how a dlclose shows. If it was one, this returns true,
 * and all successors must be forgotten. */
bool stack_note_loader_free(const void *block);

const struct stack *stack_capture(const struct registers *caller, struct range own_stack);

/* For rare uses, in any thread. `interrupted`, if given, has the other registers at `from`. */
const struct stack *stack_capture_to_depth(const struct registers *from, const ucontext_t *interrupted,
                                           unsigned depth);
const struct stack *stack_capture_here(const struct registers *caller);
