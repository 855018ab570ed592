#include "base/system/coarse_clock.h"

#include "base/glibc/dynamic.h"
#include "base/system/arch.h"
#include "base/system/seccomp.h"
#include "base/system/sys.h"

#include <time.h>

typedef int clock_reader(clockid_t clock, struct timespec *now);

static int ask_kernel(clockid_t clock, struct timespec *now)
{
    return (int)sys_call(SYS_clock_gettime, clock, now);
}

/* Not libc's, which another preload may replace. The loader lists the vDSO right after the program. */
static void *find_reader(const char *name)
{
    const struct link_map *program = dynamic_first_module();
    struct dynamic_module vdso =
        program && program->l_next ? dynamic_module_of(program->l_next) : (struct dynamic_module){0};
    return dynamic_resolve(&vdso, name) ?: (void *)ask_kernel;
}

/* The exact clock reads the processor's counter, which a program may have forbidden itself. And an
 * emulator's vDSO may make the system call after all, which a filter must be asked about. */
int64_t coarse_clock_now(void)
{
    clock_reader *reader =
        seccomp_active() ? ask_kernel : LOOKED_UP_ONCE(find_reader, clock_reader, ARCH_VDSO_CLOCK);
    struct timespec now;
    return reader(CLOCK_MONOTONIC_COARSE, &now) < 0 ? sys_nanoseconds()
                                                    : now.tv_sec * 1000000000 + now.tv_nsec;
}
