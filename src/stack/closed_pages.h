/* The program may close a page of a stack without our knowing, from another thread or by a raw system call. A
 * wrong guess may then lead there. So stacks are read by arch_add_word, whose fault is skipped. */
#pragma once

#include "base/system/arch.h"

/* For SIGSEGV. Returns whether the fault was of such a load, which then gives 0. */
bool closed_pages_skip_load(const siginfo_t *info, ucontext_t *context);
