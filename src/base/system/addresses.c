#include "base/system/addresses.h"

#include "base/system/sys.h"

#include <errno.h>
#include <sys/auxv.h>

size_t page_size(void)
{
    static size_t known;
    if (unlikely(!load_relaxed(&known)))
        store_relaxed(&known, getauxval(AT_PAGESZ));
    return load_relaxed(&known);
}

/* The kernel copies the set before it looks at the operation, which is no valid one. */
static long try_reading(uintptr_t address)
{
    enum { NO_OPERATION = -1 };
    address = round_down(address, 8);
    return address ? sys_call(SYS_rt_sigprocmask, NO_OPERATION, address, 0, 8) : -EFAULT;
}

bool address_is_readable(uintptr_t address)
{
    return try_reading(address) == -EINVAL;
}

bool address_is_unreadable(uintptr_t address)
{
    return try_reading(address) == -EFAULT;
}

/* One call for many pages, from Linux 5.14 on. An emulator may accept the advice for any address. */
static bool is_surely_readable(struct range range)
{
    enum { POPULATE_READ = 22 };
    static int works_plus_one;
    if (!load_relaxed(&works_plus_one))
        store_relaxed(&works_plus_one, 1 + (sys_call(SYS_madvise, 0, page_size(), POPULATE_READ) == -ENOMEM));
    uintptr_t first = round_down(range.begin, page_size());
    return load_relaxed(&works_plus_one) > 1 &&
           sys_call(SYS_madvise, first, range.end - first, POPULATE_READ) == 0;
}

bool range_is_readable(struct range range)
{
    if (range.end - range.begin > 2 * page_size() && is_surely_readable(range))
        return true;
    for (uintptr_t at = range.begin; at < range.end; at = round_up(at + 1, page_size()))
        if (address_is_unreadable(at))
            return false;
    return true;
}
