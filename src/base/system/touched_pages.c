#include "base/system/touched_pages.h"

#include "base/system/seccomp.h"
#include "base/system/sys.h"
#include "base/system/thread_status.h"

#include <errno.h>
#include <fcntl.h>

bool pagemap_allowed = true;

enum { BATCH = 4096, PRESENT_BIT = 63, SWAPPED_BIT = 62, EXCLUSIVE_BIT = 56 };

/* Under an emulator the file may describe other addresses than ours. Then our own stack seems untouched. */
static uint64_t entry_of_this_stack(int pagemap)
{
    uint64_t entry = 0;
    sys_call(SYS_pread64, pagemap, &entry, sizeof entry, (uintptr_t)&entry / page_size() * sizeof entry);
    return entry;
}

/* mincore takes a page that is swapped out for one that was never touched. */
static bool nothing_is_swapped(void)
{
    struct text status = {0};
    thread_status_read(0, &status);
    bool is_nothing = slice_is(thread_status_field(&status, "VmSwap"), "0 kB");
    text_release(&status);
    return is_nothing;
}

bool touched_pages_open(struct touched_pages *pages)
{
    pages->pagemap = pagemap_allowed ? sys_open("/proc/thread-self/pagemap", O_RDONLY) : -1;
    /* A process that may not dump core cannot open its own pagemap. */
    bool can_tell = pages->pagemap >= 0 ? entry_of_this_stack(pages->pagemap) >> PRESENT_BIT != 0
                                        : pages->pagemap == -EACCES && nothing_is_swapped();
    pages->entries = can_tell ? mapping_create(BATCH * sizeof(uint64_t)) : NULL;
    return pages->entries != NULL;
}

void touched_pages_close(struct touched_pages *pages)
{
    if (pages->pagemap >= 0)
        sys_close(pages->pagemap);
    mapping_destroy(pages->entries, BATCH * sizeof(uint64_t));
}

bool pages_are_resident(struct range pages, unsigned char *answers)
{
    /* systemd's usual filter kills for this call, and a filter from before the exec cannot be read. */
    return !seccomp_is_inherited() &&
           sys_call(SYS_mincore, pages.begin, pages.end - pages.begin, answers) == 0;
}

static bool read_entries(const struct touched_pages *pages, size_t first, size_t count)
{
    long length = (long)(count * sizeof(uint64_t));
    if (pages->pagemap >= 0)
        return sys_call(SYS_pread64, pages->pagemap, pages->entries, length, first * sizeof(uint64_t)) ==
               length;
    unsigned char *is_resident = (unsigned char *)pages->entries;
    if (!pages_are_resident((struct range){first * page_size(), (first + count) * page_size()}, is_resident))
        return false;
    while (count--)
        pages->entries[count] = (uint64_t)(is_resident[count] & 1) << PRESENT_BIT;
    return true;
}

/* Even a page that is present may have a protection key, and a guard region shows as swapped. */
static void visit_readable(struct range run, void (*visit)(struct range run, void *context), void *context)
{
    bool is_whole = range_is_readable(run);
    while (run.begin < run.end) {
        uintptr_t end = is_whole ? run.end : run.begin;
        while (end < run.end && !address_is_unreadable(end))
            end = smaller(page_of(end).end, run.end);
        if (end > run.begin)
            visit((struct range){run.begin, end}, context);
        run.begin = page_of(end).end;
    }
}

void touched_pages_visit(const struct touched_pages *pages, struct range range,
                         void (*visit)(struct range run, void *context), void *context)
{
    size_t page = page_size();
    struct range run = {range.begin, range.begin};
    while (run.end < range.end) {
        size_t first = run.end / page;
        size_t count = smaller((range.end - 1) / page + 1 - first, BATCH);
        bool known = pages->entries && read_entries(pages, first, count);
        for (size_t i = 0; i < count; i++) {
            uintptr_t page_end = smaller((first + i + 1) * page, range.end);
            if (known && !(pages->entries[i] >> SWAPPED_BIT)) {
                visit_readable(run, visit, context);
                run.begin = page_end;
            }
            run.end = page_end;
        }
    }
    visit_readable(run, visit, context);
}

bool unshared_pages_pass(const struct touched_pages *pages, struct range range,
                         bool (*test)(struct range run))
{
    if (pages->pagemap < 0 || !(entry_of_this_stack(pages->pagemap) >> EXCLUSIVE_BIT & 1))
        return false;
    size_t page = page_size();
    struct range run = {range.begin, range.begin};
    while (run.end < range.end) {
        size_t count = smaller((range.end - run.end) / page, BATCH);
        if (!read_entries(pages, run.end / page, count))
            return false;
        for (size_t i = 0; i < count; i++, run.end += page) {
            if (pages->entries[i] & ((uint64_t)1 << EXCLUSIVE_BIT | (uint64_t)1 << SWAPPED_BIT))
                continue;
            if (run.begin < run.end && !test(run))
                return false;
            run.begin = run.end + page;
        }
    }
    return test(run);
}
