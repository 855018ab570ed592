/* The calls that lock memory. Our tables, guards and pages must not use up a limit that would suffice. */
#include "base/containers/ranges.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "base/text/slice.h"
#include "base/text/text.h"
#include "heap/locked_slabs.h"
#include "heap/span.h"
#include "preload/next.h"
#include "preload/start.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* The linker defines both. */
extern INTERNAL char own_data_begin[] __asm__("__bss_start");
extern INTERNAL char own_data_end[] __asm__("_end");

/* SIZE_MAX if none binds this process. */
static size_t lock_limit(void)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    sys_call(SYS_prlimit64, 0, RLIMIT_MEMLOCK, 0, &limit);
    if (limit.rlim_cur >> ADDRESS_BITS)
        return SIZE_MAX;
    size_t beyond = limit.rlim_cur + page_size();
    long trial = sys_call(SYS_mmap, 0, beyond, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);
    if (trial > 0)
        mapping_destroy((void *)trial, beyond);
    return trial == -EAGAIN ? limit.rlim_cur : SIZE_MAX;
}

static void add_range(struct range range, void *ranges)
{
    ranges_add(ranges, range);
}

/* False without /proc. Needs LOCK_HEAP. */
static bool list_programs_memory(struct ranges *programs)
{
    struct text maps = {0};
    struct ranges ours = {0};
    bool is_known = sys_read_file("/proc/thread-self/maps", SIZE_MAX, &maps) == 0;
    metadata_visit(add_range, &ours);
    ranges_add(&ours, (struct range){page_of((uintptr_t)own_data_begin).begin,
                                     page_of((uintptr_t)own_data_end).end});
    ranges_add(&ours, (struct range){(uintptr_t)maps.bytes, (uintptr_t)maps.bytes + maps.capacity});
    for (const struct span *span = spans_first(); span; span = span->next)
        ranges_add(&ours, (struct range){page_of((uintptr_t)span->block).begin,
                                         page_of((uintptr_t)span->block + span->block_size).end});
    ranges_sort(&ours);
    for (struct slice rest = {maps.bytes, maps.length}, line; rest.length;) {
        slice_split(&rest, '\n', &line);
        uint64_t begin;
        uint64_t end;
        if (slice_take_number(&line, 16, &begin) && slice_take_prefix(&line, "-") &&
            slice_take_number(&line, 16, &end))
            ranges_visit_outside(&ours, (struct range){begin, end}, add_range, programs);
    }
    array_release(&ours);
    text_release(&maps);
    return is_known;
}

/* As the system call, but mapping by mapping. Slabs get half of what that leaves. */
static long lock_programs_memory(const struct ranges *programs, int flags, size_t limit)
{
    size_t total = 0;
    for (size_t i = 0; i < programs->count && flags & MCL_CURRENT; i++)
        total += programs->items[i].end - programs->items[i].begin;
    if (total > limit)
        return -ENOMEM;
    if (flags & MCL_CURRENT)
        sys_call(SYS_munlockall);
    long result = flags & MCL_FUTURE ? sys_call(SYS_mlockall, flags & ~MCL_CURRENT) : 0;
    if (result)
        return result;
    mappings_stay_unlocked = flags & MCL_FUTURE;
    for (size_t i = 0; i < programs->count && flags & MCL_CURRENT; i++)
        sys_call(SYS_mlock2, programs->items[i].begin, programs->items[i].end - programs->items[i].begin,
                 flags & MCL_ONFAULT ? MLOCK_ONFAULT : 0);
    locked_slabs_start(flags, (limit - total) / 2);
    return 0;
}

INTERPOSE(int, own_mlockall, "mlockall", (int flags))
{
    int both = MCL_CURRENT | MCL_FUTURE;
    bool is_ours = flags & both && !(flags & ~(both | MCL_ONFAULT)) && start_is_tracking() && !locks_held;
    size_t limit = is_ours ? lock_limit() : SIZE_MAX;
    if (limit == SIZE_MAX)
        return NEXT(mlockall)(flags);
    struct ranges programs = {0};
    lock_take(LOCK_HEAP);
    long result = list_programs_memory(&programs) ? lock_programs_memory(&programs, flags, limit)
                                                  : sys_call(SYS_mlockall, flags);
    lock_release(LOCK_HEAP);
    array_release(&programs);
    if (result)
        errno = (int)-result;
    return result ? -1 : 0;
}

/* The bytes of small packets that the program has locked. Without us they would share few pages. */
static size_t small_bytes_locked;

INTERPOSE(int, own_munlockall, "munlockall", (void))
{
    if (start_is_tracking() && !locks_held) {
        lock_take(LOCK_HEAP);
        locked_slabs_start(0, 0);
        lock_release(LOCK_HEAP);
    }
    store_relaxed(&small_bytes_locked, 0);
    return NEXT(munlockall)();
}

static size_t small_bytes_of(const void *pointer, size_t length)
{
    return length && length < page_size() && slab_at((uintptr_t)pointer) ? round_up(length + 8, 16) : 0;
}

static bool unlock_if_sampled(struct slab *slab, void *unused)
{
    (void)unused;
    if (layout_is_paged(slab->layout) && slab->stride <= 2 * page_size())
        sys_call(SYS_munlock, slab->memory.begin, slab->memory.end - slab->memory.begin);
    return true;
}

/* Small packets on pages of their own give way when the limit is reached. If there is still no room for a
 * small packet that would have had it, it stays unlocked. */
static int lock_range(const void *pointer, size_t length, unsigned flags)
{
    __typeof__(mlock2) *lock = NEXT(mlock2);
    int saved_errno = errno;
    size_t small = small_bytes_of(pointer, length);
    int result = lock(pointer, length, flags);
    if (result && errno == ENOMEM && start_is_tracking() && !locks_held) {
        size_t limit = lock_limit();
        size_t locked = load_relaxed(&small_bytes_locked);
        if (limit == SIZE_MAX || length > limit || locked + length > limit)
            return result;
        lock_take(LOCK_HEAP);
        if (locked)
            slabs_visit(unlock_if_sampled, NULL);
        lock_release(LOCK_HEAP);
        result = lock(pointer, length, flags) && !small ? -1 : 0;
    }
    if (!result) {
        fetch_add(&small_bytes_locked, small);
        errno = saved_errno;
    }
    return result;
}

INTERPOSE(int, own_mlock, "mlock", (const void *pointer, size_t length))
{
    return lock_range(pointer, length, 0);
}

INTERPOSE(int, own_mlock2, "mlock2", (const void *pointer, size_t length, unsigned flags))
{
    return lock_range(pointer, length, flags);
}

INTERPOSE(int, own_munlock, "munlock", (const void *pointer, size_t length))
{
    size_t locked = load_relaxed(&small_bytes_locked);
    store_relaxed(&small_bytes_locked, locked - smaller(locked, small_bytes_of(pointer, length)));
    return NEXT(munlock)(pointer, length);
}
