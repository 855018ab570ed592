/* The frames between a running exit handler and the code that called exit. They lie over frames that have
 * returned, so apart from saved registers their contents are stale and would hide leaks. */
#pragma once

#include "base/system/arch.h"
#include "base/system/mapping.h"

/* Returns the stack pointer of exit's caller, or `until_sp` if that comes first; 0 if it meets neither. On
 * the way it shows `visit`, if given, where each frame saved registers. */
uintptr_t exit_frames_walk(const struct registers *from, uintptr_t until_sp,
                           void (*visit)(struct range saves, void *context), void *context);
