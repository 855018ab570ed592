#include "stack/bounds.h"

#include "base/glibc/threads.h"
#include "base/system/process.h"
#include "base/system/sys.h"

#include <pthread.h>
#include <sys/resource.h>

/* The kernel keeps at least this much free below the main stack, whatever its limit. */
#define MAIN_STACK_GAP (120 * MIB)

struct range stack_bounds_of_this_thread(void)
{
    uintptr_t top = process_main_stack_top();
    uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    struct range own = glibc_stack_of(pthread_self());
    if (own.end)
        return own;
    struct rlimit limit = {0};
    sys_call(SYS_prlimit64, 0, RLIMIT_STACK, 0, &limit);
    struct range main_stack = {top - smaller(limit.rlim_cur, MAIN_STACK_GAP), top};
    return range_holds(main_stack, here) || sys_tid() == process_pid() ? main_stack : own;
}
