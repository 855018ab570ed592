#include "heap/written_pages.h"

#include "base/options/options.h"
#include "base/system/descriptor.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "heap/span.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>

/* The kernel's interface, which is newer than the headers of the distributions that we build on. */
struct scan_request {
    uint64_t size, flags, start, end, walk_end, regions, region_count, most_pages;
    uint64_t inverted, required, any_of, returned;
};
struct scan_region {
    uint64_t start, end, categories;
};
enum {
    SCAN_PROTECTS_AGAIN = 1,
    PAGE_WAS_WRITTEN = 2,
    ONLY_USER_FAULTS = 1,
    PROTECT_UNPOPULATED = 1 << 13,
    RESOLVE_IN_KERNEL = 1 << 15
};
#define SCAN_PAGES _IOWR('f', 16, struct scan_request)

enum { MOST_REGIONS = 256 };

static struct descriptor faults, pagemap;
static struct scan_region *regions; /* not static data, where the leak scan would take them for pointers */
static bool unavailable;

static void close_descriptors(void)
{
    descriptor_close(&faults);
    descriptor_close(&pagemap);
    for (struct span *span = spans_first(); span; span = span->next)
        span->writes_tracked = false;
}

static bool open_descriptors(void)
{
    close_descriptors();
    if (!regions && !(regions = metadata_allocate(MOST_REGIONS * sizeof *regions)))
        return false;
    struct uffdio_api api = {.api = UFFD_API, .features = PROTECT_UNPOPULATED | RESOLVE_IN_KERNEL};
    int number = descriptor_keep(&faults, (int)sys_call(SYS_userfaultfd, O_CLOEXEC | ONLY_USER_FAULTS));
    return number >= 0 && sys_call(SYS_ioctl, number, UFFDIO_API, &api) == 0 &&
           descriptor_keep(&pagemap, sys_open("/proc/thread-self/pagemap", O_RDONLY)) >= 0;
}

/* Gives the range that covers all spans; the scan passes over the program's own mappings in it. */
static bool register_spans(int faults_number, struct range *all)
{
    *all = (struct range){UINTPTR_MAX, 0};
    for (struct span *span = spans_first(); span; span = span->next) {
        struct uffdio_register request = {
            .range = {span->memory.begin, span->memory.end - span->memory.begin},
            .mode = UFFDIO_REGISTER_MODE_WP};
        if (!span->writes_tracked && sys_call(SYS_ioctl, faults_number, UFFDIO_REGISTER, &request) < 0)
            return false;
        span->writes_tracked = true;
        *all = (struct range){smaller(all->begin, span->memory.begin), larger(all->end, span->memory.end)};
    }
    return true;
}

static bool give_up(void)
{
    close_descriptors();
    unavailable = true;
    return false;
}

bool written_pages_visit(bool (*visit)(struct range pages, void *context), void *context)
{
    /* A child that skipped the fork handlers would be told of its parent's pages, and the parent no more. */
    if (unavailable || !feature_allowed(FEATURE_WRITE_TRACKING) || has_private_descriptors ||
        process_is_unannounced_child())
        return false;
    int faults_number;
    int pagemap_number;
    while ((faults_number = descriptor_get(&faults)) < 0 || (pagemap_number = descriptor_get(&pagemap)) < 0)
        if (!open_descriptors())
            return give_up();
    struct range all;
    if (!register_spans(faults_number, &all))
        return give_up();
    struct scan_request request = {.size = sizeof request,
                                   .flags = SCAN_PROTECTS_AGAIN,
                                   .start = all.begin,
                                   .end = all.end,
                                   .regions = (uintptr_t)regions,
                                   .region_count = MOST_REGIONS,
                                   .required = PAGE_WAS_WRITTEN,
                                   .returned = PAGE_WAS_WRITTEN};
    for (; request.start < request.end; request.start = request.walk_end) {
        long count = sys_call(SYS_ioctl, pagemap_number, SCAN_PAGES, &request);
        if (count < 0)
            return give_up();
        for (long i = 0; i < count; i++)
            if (!visit((struct range){regions[i].start, regions[i].end}, context))
                return false;
    }
    return true;
}

void written_pages_after_fork(void)
{
    close_descriptors();
}
