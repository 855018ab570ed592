#include "heap/protection.h"

#include "base/options/options.h"
#include "base/system/sys.h"
#include "base/text/slice.h"

#include <sys/mman.h>

enum { GUARD_INSTALL = 102, GUARD_REMOVE = 103, USUAL_MAPPING_LIMIT = 65530 };

/* Memory that the program has locked takes no guard regions. */
static bool means_are_mixed;

bool protection_keeps_contents;

static bool advise(struct range pages, int advice)
{
    return sys_call(SYS_madvise, pages.begin, pages.end - pages.begin, advice) == 0;
}

static bool protect(struct range pages, int protection)
{
    return sys_call(SYS_mprotect, pages.begin, pages.end - pages.begin, protection) == 0;
}

/* Tried for real, since an emulator accepts the advice and ignores it. */
static bool guard_regions_work(void)
{
    uintptr_t page = (uintptr_t)mapping_create(page_size());
    bool work =
        page && advise((struct range){page, page + page_size()}, GUARD_INSTALL) && !address_is_readable(page);
    mapping_destroy((void *)page, page_size());
    return work;
}

enum protection_means protection_best_means(void)
{
    static int known_plus_one;
    if (protection_keeps_contents)
        return BY_MPROTECT;
    if (!load_relaxed(&known_plus_one))
        store_relaxed(&known_plus_one,
                      1 + (feature_allowed(FEATURE_GUARD_REGIONS) && guard_regions_work() ? BY_GUARD_REGION
                                                                                          : BY_MPROTECT));
    return load_relaxed(&known_plus_one) - 1;
}

bool protection_forbid(struct range pages, enum protection_means means)
{
    if (means == BY_GUARD_REGION) {
        if (advise(pages, GUARD_INSTALL))
            return true;
        store_relaxed(&means_are_mixed, true);
    }
    return protect(pages, PROT_NONE);
}

bool protection_allow(struct range pages, enum protection_means means)
{
    return (means == BY_MPROTECT || advise(pages, GUARD_REMOVE)) &&
           (!protection_costs_mappings(means) || protect(pages, PROT_READ | PROT_WRITE));
}

bool protection_costs_mappings(enum protection_means means)
{
    return means == BY_MPROTECT || load_relaxed(&means_are_mixed);
}

bool protection_forbid_writes(struct range pages)
{
    return protect(pages, PROT_READ);
}

bool protection_discard(struct range pages)
{
    return advise(pages, MADV_DONTNEED);
}

size_t protection_spare_mappings(void)
{
    static size_t known;
    if (!load_relaxed(&known)) {
        struct text file = {0};
        uint64_t limit;
        sys_read_file("/proc/sys/vm/max_map_count", 64, &file);
        if (!slice_take_number(&(struct slice){file.bytes, file.length}, 10, &limit))
            limit = USUAL_MAPPING_LIMIT;
        text_release(&file);
        store_relaxed(&known, limit / 4 * 3);
    }
    return load_relaxed(&known);
}
