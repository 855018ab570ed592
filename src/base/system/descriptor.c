#include "base/system/descriptor.h"

#include "base/system/sys.h"
#include "base/text/slice.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/single_threaded.h>
#include <unistd.h>

/* The mark is the signal for asynchronous I/O, which is never switched on. Reading it is the cheapest call
 * that tells one open file from another. */
enum { FIRST_MARK = 51, MARKS = 10, HIGH_NUMBER = 1000, SPARE_NUMBERS = 24 };

/* To start the symbolizer, and to write and scan beside it. */
enum { NEEDED_AT_END = 8 };

THREAD_LOCAL bool has_private_descriptors;
bool descriptors_may_have_changed = true;

static struct descriptor *all_kept[MARKS];
static bool are_irreplaceable;
static struct descriptor proc;

static size_t descriptor_limit(void)
{
    struct rlimit limit = {0};
    sys_call(SYS_prlimit64, 0, RLIMIT_NOFILE, 0, &limit);
    return limit.rlim_cur;
}

static size_t first_high_number(void)
{
    return smaller(HIGH_NUMBER, larger(descriptor_limit(), SPARE_NUMBERS + 3) - SPARE_NUMBERS);
}

int descriptor_copy_high(int number)
{
    long copy = sys_call(SYS_fcntl, number, F_DUPFD_CLOEXEC, first_high_number());
    if (copy < 0)
        copy = sys_call(SYS_fcntl, number, F_DUPFD_CLOEXEC, 3);
    return copy < 0 ? -1 : (int)copy;
}

int descriptor_keep(struct descriptor *kept, int number)
{
    static int marks_given;
    if (number < 0)
        return -1;
    int high = descriptor_copy_high(number);
    if (high >= 0) {
        sys_close(number);
        number = high;
    }
    if (!kept->mark)
        kept->mark = FIRST_MARK + fetch_add(&marks_given, 1) % MARKS;
    all_kept[kept->mark - FIRST_MARK] = kept;
    sys_call(SYS_fcntl, number, F_SETSIG, kept->mark);
    kept->number_plus_one[has_private_descriptors] = number + 1;
    return number;
}

int descriptor_get(struct descriptor *kept)
{
    int *stored = &kept->number_plus_one[has_private_descriptors];
    if (*stored) {
        long mark = sys_call(SYS_fcntl, *stored - 1, F_GETSIG);
        bool cannot_ask = mark == -EPERM;
        if (mark != kept->mark && !cannot_ask)
            *stored = 0;
    }
    return *stored - 1;
}

void descriptor_close(struct descriptor *kept)
{
    int number = descriptor_get(kept);
    if (number >= 0)
        sys_close(number);
    kept->number_plus_one[has_private_descriptors] = 0;
}

void descriptors_become_irreplaceable(void)
{
    store_relaxed(&are_irreplaceable, true);
}

int descriptors_first_spared(unsigned first, unsigned last)
{
    int lowest = -1;
    for (size_t i = 0; i < MARKS && load_relaxed(&are_irreplaceable); i++) {
        unsigned number = all_kept[i] ? all_kept[i]->number_plus_one[false] - 1U : UINT32_MAX;
        if (number >= first && number <= last && number < (unsigned)lowest &&
            descriptor_get(all_kept[i]) >= 0)
            lowest = (int)number;
    }
    return lowest;
}

/* Numbers are given out from below, so one look near the limit tells. */
bool descriptors_are_used_up(void)
{
    size_t limit = descriptor_limit();
    return limit > NEEDED_AT_END && sys_call(SYS_fcntl, limit - NEEDED_AT_END, F_GETFD) >= 0;
}

static bool is_ours(int number)
{
    for (size_t i = 0; i < MARKS; i++)
        if (all_kept[i] && descriptor_get(all_kept[i]) == number)
            return true;
    return false;
}

void descriptors_make_room(void)
{
    /* Docker's profile forbids this, and then there is room only if no other thread could miss the files. */
    if (sys_call(SYS_unshare, CLONE_FILES) != 0 && !__libc_single_threaded)
        return;
    /* Below the numbers of our copy of stderr and its path, which carry no mark. */
    int number = (int)first_high_number();
    number = number > STDERR_FILENO + NEEDED_AT_END ? number : (int)descriptor_limit();
    for (int closed = 0; closed < NEEDED_AT_END && --number > STDERR_FILENO;)
        closed += !is_ours(number) && sys_call(SYS_close, number) == 0;
}

void descriptors_keep_proc(void)
{
    if (descriptor_get(&proc) < 0)
        descriptor_keep(&proc, sys_open("/proc", O_RDONLY | O_DIRECTORY));
}

int descriptor_of_folder(const char **path)
{
    if (!proc.mark)
        return AT_FDCWD;
    struct slice rest = slice_of(*path);
    int folder = slice_take_prefix(&rest, "/proc/") ? descriptor_get(&proc) : -1;
    *path = folder < 0 ? *path : rest.bytes;
    return folder < 0 ? AT_FDCWD : folder;
}

void descriptors_close_from(int first)
{
    if (sys_call(SYS_close_range, first, ~0U, 0) == 0)
        return;
    for (size_t number = first, end = smaller(descriptor_limit(), 1 << 16); number < end; number++)
        sys_close((int)number);
}
