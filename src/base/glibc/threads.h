/* What ckalloc assumes about glibc's threads; insides.h has the rest. In all versions a pthread_t is the
 * address of a descriptor, which lies at the top of the thread's stack block. */
#pragma once

#include "base/system/mapping.h"

/* All: the descriptor holds the block's address and size, side by side. pthread_getattr_np would allocate and
 * lock. Empty for the main thread. */
struct range glibc_stack_of(uintptr_t descriptor);

/* From 2.34 libc tells debuggers the size. Before, it is at most 2,304 bytes. */
size_t glibc_descriptor_size(void);

/* From 2.34: the loader has three lists of descriptors side by side, and libc tells debuggers where the first
 * two are. This visits those whose stacks libc mapped, in use or kept for reuse. The other threads must be
 * stopped. Before 2.34 it visits none. */
void glibc_visit_threads(void (*visit)(uintptr_t descriptor, void *context), void *context);

/* All: the thread that brings libc's count to 0 calls exit. The count is exported from 2.34. */
void glibc_change_thread_count(int change);
