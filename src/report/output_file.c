#include "report/output_file.h"

#include "base/system/process.h"
#include "base/system/sys.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

int output_open(const char *pattern, int flags)
{
    char space[256];
    struct text path = TEXT_IN(space);
    text_add_with_pid(&path, pattern, process_pid());
    int descriptor = sys_open(text_string(&path), O_WRONLY | O_CREAT | flags);
    text_release(&path);
    return descriptor;
}

int output_check(const char *pattern)
{
    char space[256];
    struct text path = TEXT_IN(space);
    text_add_with_pid(&path, pattern, process_pid());
    long result = sys_call(SYS_faccessat, AT_FDCWD, text_string(&path), W_OK);
    if (result == -ENOENT) {
        path.length = base_name(text_string(&path)) - path.bytes;
        result = sys_call(SYS_faccessat, AT_FDCWD, text_string(&path), W_OK | X_OK);
    } else if (result == 0) {
        text_add(&path, "/.");
        result = sys_call(SYS_faccessat, AT_FDCWD, text_string(&path), F_OK) == 0 ? -EISDIR : 0;
    }
    text_release(&path);
    return result == -EPERM ? 0 : (int)result;
}

bool output_may_be_pipe(int descriptor)
{
    return sys_call(SYS_lseek, descriptor, 0, SEEK_CUR) < 0;
}

int output_descriptor(struct output_file *file, const char *pattern)
{
    int number = descriptor_get(&file->descriptor);
    if (number >= 0)
        return number;
    /* Without O_NONBLOCK, a named pipe with no reader would hang the program. */
    number = output_open(pattern, O_APPEND | O_NONBLOCK);
    if (number < 0)
        return number;
    file->may_be_pipe = output_may_be_pipe(number);
    return descriptor_keep(&file->descriptor, number);
}

void output_after_fork(struct output_file *file, const char *pattern)
{
    descriptor_forget_private(&file->descriptor);
    if (pattern && strstr(pattern, "%p"))
        descriptor_close(&file->descriptor);
}

static int write_all(int descriptor, const char *bytes, size_t length)
{
    while (length) {
        long written = sys_call(SYS_write, descriptor, bytes, length);
        if (written > 0) {
            bytes += written;
            length -= written;
        } else if (written != -EINTR &&
                   !(written == -EAGAIN && sys_wait_for(descriptor, POLLOUT, NO_DEADLINE))) {
            return written ? (int)written : -EIO;
        }
    }
    return 0;
}

int output_write(int descriptor, bool may_be_pipe, const char *bytes, size_t length)
{
    if (!may_be_pipe)
        return write_all(descriptor, bytes, length);
    uint64_t pipe_signal = SIGNAL_BIT(SIGPIPE);
    uint64_t mask = sys_signal_mask(SIG_BLOCK, pipe_signal);
    uint64_t pending = 0;
    if (mask & pipe_signal)
        sys_call(SYS_rt_sigpending, &pending, sizeof pending);
    int result = write_all(descriptor, bytes, length);
    if (result == -EPIPE && !(pending & pipe_signal))
        sys_call(SYS_rt_sigtimedwait, &pipe_signal, 0, &(struct timespec){0}, sizeof pipe_signal);
    sys_signal_mask(SIG_SETMASK, mask);
    return result;
}
