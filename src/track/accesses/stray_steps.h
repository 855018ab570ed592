/* Steps through a stray access that has been shown hidden bytes, to hide them again right after it. */
#pragma once

#include "base/system/arch.h"
#include "base/system/mapping.h"
#include "track/accesses/stub_entry.h"

/* For the instruction of this check. */
void stray_steps_show(const struct stub_frame *frame, const struct check *check, struct range range,
                      bool is_written);

/* Both make the stub return into steps, if any bytes are shown. The second is for a stub that is met on the
 * way, and uses no register beyond SSE. */
void stray_steps_begin(struct stub_frame *frame);
void stray_steps_resume(struct stub_frame *frame);

/* False if this SIGTRAP is not ours. */
bool stray_steps_on_trap(const siginfo_t *info, ucontext_t *context);
