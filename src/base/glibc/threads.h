/* What ckalloc assumes about glibc's threads; insides.h has the rest. In all versions a pthread_t is the
 * address of a descriptor, which lies at the top of the thread's stack block. */
#pragma once

#include "base/system/mapping.h"

/* All: the descriptor holds the block's address and size, side by side. pthread_getattr_np would allocate and
 * lock. Empty for the main thread. */
struct range glibc_stack_of(uintptr_t descriptor);

/* All: libc tells debuggers the size. Should one not, this gives a usual one. */
size_t glibc_descriptor_size(void);

/* All: the loader has three lists of descriptors side by side, and libc tells debuggers where the first
 * two are. This visits those whose stacks libc mapped, in use or kept for reuse. The other threads must be
 * stopped. */
void glibc_visit_threads(void (*visit)(uintptr_t descriptor, void *context), void *context);

/* All: the thread that brings libc's count to 0 calls exit, and the count is exported. */
void glibc_change_thread_count(int change);
