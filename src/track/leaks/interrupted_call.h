/* A signal ends sleep, poll and other waits early, whatever its handler asks for. The program must not notice
 * the one that stops its threads, so the handler takes such a call up again. */
#pragma once

#include "base/system/arch.h"

/* For the sender. The kernel tells a handler too little about the call, so the signal carries the rest. */
void interrupted_call_describe(int listed_thread_id, siginfo_t *info);

/* For the handler, last. False if the program will see EINTR because the call is not known. */
bool interrupted_call_resume(const siginfo_t *info, ucontext_t *context);
