#include "base/system/huge_pages.h"

#include "base/system/sys.h"

#include <sys/mman.h>

bool huge_pages_allowed = true;

enum { SLOW_NANOSECONDS = 1500000, FIRST_PAUSE = 32, LONGEST_PAUSE = 256 };

/* Threads may race here, and then only misjudge a pause. */
bool huge_page_is_due(struct huge_page_pause *pause)
{
    unsigned left = load_relaxed(&pause->left);
    store_relaxed(&pause->left, left - (left != 0));
    return !left;
}

void huge_page_note_wait(struct huge_page_pause *pause, int64_t nanoseconds)
{
    unsigned length =
        smaller(larger(2 * (size_t)load_relaxed(&pause->last_length), FIRST_PAUSE), LONGEST_PAUSE);
    store_relaxed(&pause->last_length, nanoseconds < SLOW_NANOSECONDS ? 0 : length);
    store_relaxed(&pause->left, nanoseconds < SLOW_NANOSECONDS ? 0 : length);
}

void huge_pages_populate(uintptr_t *populated, uintptr_t end)
{
    enum { POPULATE_WRITE = 23 };
    static struct huge_page_pause pause;
    for (; *populated < end; *populated += HUGE_PAGE) {
        if (!huge_pages_allowed)
            continue;
        if (huge_page_is_due(&pause) && sys_call(SYS_madvise, *populated, HUGE_PAGE, MADV_HUGEPAGE) == 0) {
            int64_t before = sys_nanoseconds();
            *(volatile char *)*populated = 0;
            huge_page_note_wait(&pause, sys_nanoseconds() - before);
        }
        /* Failing a huge page, small ones come a fifth cheaper all at once. */
        sys_call(SYS_madvise, *populated, HUGE_PAGE, POPULATE_WRITE);
    }
}
