#include "report/closed_stderr.h"

#include "base/system/descriptor.h"
#include "base/system/mapping.h"
#include "base/system/seccomp.h"
#include "base/system/sys.h"
#include "base/text/text.h"
#include "report/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

enum { HOLD_MS = 500, HOLDER_STACK = 16 * KIB };

static struct descriptor pipe_to_holder; /* which ends with the program */
static int path_number = -1;
static uint64_t path_inode;

/* Its copy of descriptor 2 keeps a pipe's reader reading until the program ends, or for a moment. It shares
 * the program's memory, so every signal stays blocked. */
static int hold(void *program_end)
{
    sys_call(SYS_dup3, program_end, STDIN_FILENO, 0);
    sys_close(STDOUT_FILENO);
    descriptors_close_from(STDERR_FILENO + 1);
    sys_wait_for(STDIN_FILENO, POLLIN, sys_milliseconds() + HOLD_MS);
    return 0;
}

/* With no exit signal, the child is passed over by the program's wait. */
static void start_holder(void)
{
    int ends[2];
    char *stack = metadata_allocate(HOLDER_STACK);
    if (!stack || seccomp_active() || sys_call(SYS_pipe2, ends, O_CLOEXEC) < 0)
        return;
    int saved_errno = errno;
    uint64_t mask = sys_signal_mask(SIG_BLOCK, UINT64_MAX);
    clone(hold, stack + HOLDER_STACK, CLONE_VM, (void *)(intptr_t)ends[0]);
    sys_signal_mask(SIG_SETMASK, mask);
    errno = saved_errno;
    sys_close(ends[0]);
    descriptor_keep(&pipe_to_holder, ends[1]);
}

static uint64_t inode_of(int descriptor)
{
    struct stat status = {0};
    sys_call(SYS_fstat, descriptor, &status);
    return status.st_ino;
}

void closed_stderr_note(void)
{
    static bool is_noted;
    int number = is_noted ? -1 : sys_open("/proc/self/fd/2", O_PATH);
    if (number < 0)
        return;
    is_noted = true;
    path_number = descriptor_copy_high(number);
    path_inode = inode_of(number);
    sys_close(number);
    if (output_may_be_pipe(STDERR_FILENO))
        start_holder();
}

int closed_stderr_reopen(void)
{
    /* The program may have closed this number too, and used it again. */
    if (path_number < 0 || inode_of(path_number) != path_inode)
        return -1;
    char space[40];
    struct text link = TEXT_IN(space);
    text_format(&link, "/proc/self/fd/%d", path_number);
    path_number = -1;
    int number = sys_open(text_string(&link), O_WRONLY | O_APPEND | O_NONBLOCK);
    int high = descriptor_copy_high(number);
    sys_close(number);
    return high;
}
