#include "base/system/touched_pages.h"

#include "base/options/options.h"
#include "base/system/sys.h"

#include <fcntl.h>

enum { BATCH = 4096, PRESENT_BIT = 63, SWAPPED_BIT = 62 };

/* Under an emulator the file may describe other addresses than ours. Then our own stack seems untouched. */
static bool knows_this_stack(int pagemap)
{
    uint64_t entry = 0;
    sys_call(SYS_pread64, pagemap, &entry, sizeof entry, (uintptr_t)&entry / page_size() * sizeof entry);
    return entry >> PRESENT_BIT;
}

bool touched_pages_open(struct touched_pages *pages)
{
    pages->pagemap = feature_allowed(FEATURE_PAGEMAP) ? sys_open("/proc/thread-self/pagemap", O_RDONLY) : -1;
    pages->entries = pages->pagemap >= 0 && knows_this_stack(pages->pagemap)
                         ? mapping_create(BATCH * sizeof(uint64_t))
                         : NULL;
    return pages->entries != NULL;
}

void touched_pages_close(struct touched_pages *pages)
{
    if (pages->pagemap >= 0)
        sys_close(pages->pagemap);
    mapping_destroy(pages->entries, BATCH * sizeof(uint64_t));
}

/* A guard region shows as swapped, so such a page is tried. */
static bool holds_data(const uint64_t *entry, uintptr_t address)
{
    if (entry && *entry >> PRESENT_BIT)
        return true;
    return (!entry || *entry >> SWAPPED_BIT) && !address_is_unreadable(address);
}

void touched_pages_visit(const struct touched_pages *pages, struct range range,
                         void (*visit)(struct range run, void *context), void *context)
{
    size_t page = page_size();
    struct range run = {range.begin, range.begin};
    while (run.end < range.end) {
        size_t first = run.end / page;
        size_t count = smaller((range.end - 1) / page + 1 - first, BATCH);
        long length = (long)(count * sizeof(uint64_t));
        bool known = pages->entries && sys_call(SYS_pread64, pages->pagemap, pages->entries, length,
                                                first * sizeof(uint64_t)) == length;
        for (size_t i = 0; i < count; i++) {
            uintptr_t page_end = smaller((first + i + 1) * page, range.end);
            if (!holds_data(known ? &pages->entries[i] : NULL, run.end)) {
                if (run.begin < run.end)
                    visit(run, context);
                run.begin = page_end;
            }
            run.end = page_end;
        }
    }
    if (run.begin < run.end)
        visit(run, context);
}
