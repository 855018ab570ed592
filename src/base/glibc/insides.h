/* All that ckalloc assumes about glibc beyond its manual, each fact with the versions that it holds for.
 * "All" means from the oldest that is supported to 2.43. Check this folder against every new release.
 *
 * These facts have no code of their own:
 * - All: fork runs prepare handlers newest first, and pthread_atfork calls __register_atfork
 *   (preload/fork.c).
 * - From 2.36, and patched 2.34 and 2.35: fork reads a handler after it has let go of their lock, by when
 *   pthread_atfork may have moved the list with realloc (preload/fork.c).
 * - All: exit handlers run newest first, and one may call exit again. Destructors run from a handler that is
 *   registered after the libraries' constructors (preload/exits.c).
 * - All: malloc is also exported as __libc_malloc and so on, and the symbol table lies in libc's first
 *   segment (preload/malloc.c, preload/redirect.c).
 * - All: a module's _init, from crti.o, calls __gmon_start__ if that is defined (preload/redirect.c).
 * - All: _r_debug lists the modules in the order of lookup (dynamic.c). The loader gives a module's link_map
 *   to free when it unloads the module, and its dynamic section follows its code (stack/module.c).
 * - All: a thread still frees, and may allocate, after its last key destructor (track/packets/thread.c).
 * - From 2.42, on Linux 6.13: a stack's guard is a guard region, so the stacks of several threads form one
 *   mapping with unreadable pages in it (track/leaks/roots.c).
 */
#pragma once

#include "base/system/mapping.h"
#include "base/system/sys.h"

/* Of the glibc that the program runs with, which need not be the one that we were built on. */
bool glibc_is_at_least(unsigned minor);

/* From 2.38, aligned_alloc refuses an alignment that is no power of two. Before, it was memalign. */
static inline bool glibc_refuses_odd_alignment(void)
{
    return glibc_is_at_least(38);
}

/* The first versions with these features. */
enum {
    GLIBC_WITH_BINARY_FORMAT = 35,
    GLIBC_WITH_FIND_OBJECT = 35,
    GLIBC_WITH_STRLCPY = 38,
    GLIBC_WITH_MEMSET_EXPLICIT = 43
};

/* All: two signals are libc's own, and its functions neither block them nor wait for them. The second runs
 * setuid in every thread; its handler is installed with the first thread, and ignores what tgkill did not
 * send. */
enum { GLIBC_CANCEL_SIGNAL = 32, GLIBC_SETID_SIGNAL = 33 };
#define GLIBC_OWN_SIGNALS (SIGNAL_BIT(GLIBC_CANCEL_SIGNAL) | SIGNAL_BIT(GLIBC_SETID_SIGNAL))

/* All: only the values of this many keys are stored without an allocation. pthread_setspecific is not
 * re-entrant for the others. */
enum { GLIBC_KEYS_IN_DESCRIPTOR = 32 };

/* After the last prepare handler, fork takes these locks in turn:
 *
 *   lock                     versions                               is held around an allocation by
 *   of the fork handlers     from 2.36, and patched 2.34 and 2.35   pthread_atfork, beyond 48 handlers
 *                            (otherwise taken before the first)
 *   of the name services     all                                    nothing
 *   of popen's streams       from 2.41, and patched 2.39 and 2.40   popen
 *   of the list of streams   all                                    whatever flushes all streams
 *   of malloc's arenas       all                                    libc's malloc, which never calls ours
 *   of abort                 from 2.41                              nothing
 *
 * Only the list of streams can be taken from outside. That lock is recursive. */
void glibc_lock_streams(void) __asm__("_IO_list_lock");
void glibc_unlock_streams(void) __asm__("_IO_list_unlock");
void glibc_reset_streams_lock(void) __asm__("_IO_list_resetlock");

/* All: the open streams are a list from _IO_list_all. This drops what they have buffered. */
void glibc_purge_streams(void);

/* All: the loader notes where the kernel put argc, which argv and the environment follow. */
const uintptr_t *glibc_argument_count(void);
