#include "base/system/lock.h"

#include "base/system/mapping.h"
#include "base/system/sys.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/single_threaded.h>

enum { FREE, HELD, AWAITED, SPINS = 2000 };

static struct lock {
    _Alignas(64) uint32_t state;
} first_locks[LOCK_COUNT], *locks = first_locks;

THREAD_LOCAL unsigned locks_held;
static THREAD_LOCAL int put_off_signal;

void locks_start(void)
{
    struct lock *page = mapping_create(sizeof first_locks);
    if (page && sys_call(SYS_madvise, page, sizeof first_locks, MADV_WIPEONFORK) == 0)
        locks = page;
}

/* An atomic instruction waits for all stores before it, which a process with one thread can spare itself. */
static bool try_take(uint32_t *state)
{
    uint32_t expected = FREE;
    if (!__libc_single_threaded || *state != FREE)
        return __atomic_compare_exchange_n(state, &expected, HELD, false, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
    *state = HELD;
    return true;
}

bool lock_take(enum lock_name name)
{
    uint32_t *state = &locks[name].state;
    locks_held |= 1U << name;
    compiler_barrier();
    if (likely(try_take(state)))
        return false;
    for (int i = 0; i < SPINS; i++)
        if (load_relaxed(state) == FREE && try_take(state))
            return true;
    while (__atomic_exchange_n(state, AWAITED, __ATOMIC_ACQUIRE) != FREE)
        sys_futex_wait(state, AWAITED, NO_DEADLINE);
    return true;
}

void lock_release(enum lock_name name)
{
    if (__libc_single_threaded)
        locks[name].state = FREE;
    else if (__atomic_exchange_n(&locks[name].state, FREE, __ATOMIC_RELEASE) == AWAITED)
        sys_futex_wake(&locks[name].state, 1);
    compiler_barrier();
    locks_held &= ~(1U << name);
    compiler_barrier();
    if (unlikely(put_off_signal) && !locks_held)
        sys_call(SYS_tgkill, sys_pid(), sys_tid(), __atomic_exchange_n(&put_off_signal, 0, __ATOMIC_RELAXED));
}

uint64_t lock_take_masked(enum lock_name name)
{
    uint64_t mask = sys_signal_mask(SIG_BLOCK, UINT64_MAX);
    lock_take(name);
    return mask;
}

void lock_release_masked(enum lock_name name, uint64_t mask)
{
    lock_release(name);
    sys_signal_mask(SIG_SETMASK, mask);
}

unsigned locks_take_all(void)
{
    unsigned wanted = ~locks_held;
    for (int name = 0; name < LOCK_COUNT; name++)
        if (wanted & 1U << name)
            lock_take(name);
    return wanted;
}

void locks_release_all(unsigned taken)
{
    for (int name = LOCK_COUNT - 1; name >= 0; name--)
        if (taken & 1U << name)
            lock_release(name);
}

bool locks_put_off_signal(int signal)
{
    enum {
        HELD_BRIEFLY = 1 << LOCK_NUMBERS | 1 << LOCK_THREADS | 1 << LOCK_PROTECTED | 1 << LOCK_HEAP |
                       1 << LOCK_STACKS | 1 << LOCK_METADATA
    };
    put_off_signal = locks_held && !(locks_held & ~HELD_BRIEFLY) ? signal : 0;
    return put_off_signal;
}
