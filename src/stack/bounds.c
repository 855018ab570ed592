#include "stack/bounds.h"

#include "base/system/process.h"
#include "base/system/sys.h"

#include <pthread.h>
#include <sys/resource.h>

/* The kernel keeps at least this much free below the main stack, whatever its limit. */
#define MAIN_STACK_GAP (120 * MIB)

enum {
    DESCRIPTOR_WORDS = 1536 / sizeof(uintptr_t) + 40,
    LEAST_STACK = 8 * KIB,
    MOST_ABOVE_DESCRIPTOR = 16 * MIB
};

/* pthread_getattr_np allocates and locks. But glibc keeps the descriptor at the top of the thread's stack
 * block, and in the descriptor that block's address and size, side by side. */
static struct range from_descriptor(void)
{
    const uintptr_t *words = (const uintptr_t *)pthread_self();
    uintptr_t self = (uintptr_t)words;
    for (size_t i = 0; i < DESCRIPTOR_WORDS; i++) {
        uintptr_t begin = load_relaxed(&words[i]);
        uintptr_t size = load_relaxed(&words[i + 1]);
        if (begin > size && begin + LEAST_STACK <= self && begin + size - self - 1 < MOST_ABOVE_DESCRIPTOR)
            return (struct range){begin, self};
    }
    return (struct range){0};
}

struct range stack_bounds_of_this_thread(void)
{
    uintptr_t top = process_main_stack_top();
    uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    struct range own = from_descriptor();
    if (own.end)
        return own;
    struct rlimit limit = {0};
    sys_call(SYS_prlimit64, 0, RLIMIT_STACK, 0, &limit);
    struct range main_stack = {top - smaller(limit.rlim_cur, MAIN_STACK_GAP), top};
    return range_holds(main_stack, here) || sys_tid() == process_pid() ? main_stack : own;
}
