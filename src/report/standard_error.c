#include "report/standard_error.h"

#include "base/system/descriptor.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "report/closed_stderr.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

/* All zeroes is one that is not open. */
struct open_file {
    bool is_open;
    int number;
    uint64_t device, inode;
};

/* The first takes no lock, as dup2 and close are called in signal handlers. A torn one matches no file. */
static struct open_file current, copy;

static struct open_file identify(int number)
{
    struct stat status = {0};
    bool is_open = sys_call(SYS_fstat, number, &status) != -EBADF;
    return (struct open_file){is_open, number, status.st_dev, status.st_ino};
}

/* libc and inline system calls replace descriptors unseen. A terminal, as from forkpty, holds no data. */
static bool is_unchanged(const struct open_file *file)
{
    struct stat status;
    long result = file->is_open ? sys_call(SYS_fstat, file->number, &status) : -EBADF;
    if (result)
        return result == -EPERM;
    return (status.st_dev == file->device && status.st_ino == file->inode) ||
           (file == &current && S_ISCHR(status.st_mode));
}

void standard_error_adopt(void)
{
    current = identify(STDERR_FILENO);
}

void standard_error_give_up(void)
{
    store_relaxed(&current.is_open, false);
}

void standard_error_keep(void)
{
    lock_take(LOCK_LOG);
    if (!copy.is_open && is_unchanged(&current))
        copy = identify(descriptor_copy_high(STDERR_FILENO));
    descriptors_note_change();
    lock_release(LOCK_LOG);
}

void standard_error_part(void)
{
    lock_take(LOCK_LOG);
    if (is_unchanged(&current))
        closed_stderr_note();
    lock_release(LOCK_LOG);
}

int standard_error_descriptor(void)
{
    return is_unchanged(&copy) ? copy.number : is_unchanged(&current) ? STDERR_FILENO : -1;
}

int standard_error_recover(void)
{
    int number = standard_error_descriptor();
    if (number < 0 && (number = closed_stderr_reopen()) >= 0)
        copy = identify(number);
    return number;
}
