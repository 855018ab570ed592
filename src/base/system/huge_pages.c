#include "base/system/huge_pages.h"

#include "base/system/sys.h"

#include <sys/mman.h>

bool huge_pages_allowed = true;

void huge_pages_populate(uintptr_t *populated, uintptr_t end)
{
    enum { POPULATE_WRITE = 23 };
    for (; *populated < end; *populated += HUGE_PAGE) {
        if (!huge_pages_allowed)
            continue;
        sys_call(SYS_madvise, *populated, HUGE_PAGE, MADV_HUGEPAGE);
        /* Failing a huge page, small ones come a fifth cheaper all at once. */
        sys_call(SYS_madvise, *populated, HUGE_PAGE, POPULATE_WRITE);
    }
}
