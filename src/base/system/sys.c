#include "base/system/sys.h"

#include "base/compiler.h"
#include "base/system/arch.h"
#include "base/system/descriptor.h"
#include "base/system/seccomp.h"
#include "base/text/text.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

/* Daemons clear their umask, and a report must not be open to forgery. */
enum { FILE_MODE = 0644 };

long sys_call_with(long number, const long argument[6])
{
    return seccomp_allows(number, argument) ? arch_system_call(number, argument) : -EPERM;
}

int sys_open(const char *path, int flags)
{
    int folder = descriptor_of_folder(&path);
    long result;
    do
        result = sys_call(SYS_openat, folder, path, flags | O_CLOEXEC | O_NOCTTY, FILE_MODE);
    while (result == -EINTR);
    return (int)result;
}

void sys_close(int descriptor)
{
    sys_call(SYS_close, descriptor);
}

int sys_pid(void)
{
    return (int)sys_call(SYS_getpid);
}

int sys_tid(void)
{
    return (int)sys_call(SYS_gettid);
}

int64_t sys_nanoseconds(void)
{
    /* Without a clock, time passes with each look at it, so that every wait still ends. */
    static int64_t looks;
    struct timespec now = {0};
    if (sys_call(SYS_clock_gettime, CLOCK_MONOTONIC, &now) < 0)
        return fetch_add(&looks, 10000000);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

int64_t sys_milliseconds(void)
{
    return sys_nanoseconds() / 1000000;
}

static struct timespec as_timespec(int64_t milliseconds)
{
    return (struct timespec){milliseconds / 1000, milliseconds % 1000 * 1000000};
}

bool sys_wait_for(int descriptor, short events, int64_t deadline)
{
    for (;;) {
        int64_t left = deadline - sys_milliseconds();
        if (left <= 0)
            return false;
        struct pollfd wanted = {.fd = descriptor, .events = events};
        struct timespec timeout = as_timespec(left);
        long ready = sys_call(SYS_ppoll, &wanted, 1, deadline == NO_DEADLINE ? NULL : &timeout);
        if (ready != -EINTR)
            return ready > 0;
    }
}

bool sys_send_all(int socket, const char *bytes, size_t length, int64_t deadline)
{
    while (length) {
        long sent = sys_call(SYS_sendto, socket, bytes, length, MSG_NOSIGNAL | MSG_DONTWAIT);
        if (sent > 0) {
            bytes += sent;
            length -= sent;
        } else if (sent != -EAGAIN || !sys_wait_for(socket, POLLOUT, deadline)) {
            return false;
        }
    }
    return true;
}

size_t sys_receive(int socket, char *bytes, size_t most, int64_t deadline)
{
    while (sys_wait_for(socket, POLLIN, deadline)) {
        long got = sys_call(SYS_recvfrom, socket, bytes, most, MSG_DONTWAIT);
        if (got != -EAGAIN)
            return got > 0 ? got : 0;
    }
    return 0;
}

int sys_read_file(const char *path, size_t most, struct text *out)
{
    int file = sys_open(path, O_RDONLY);
    if (file < 0)
        return file;
    long got;
    do {
        if (out->length > most)
            got = -EFBIG;
        else if (!text_reserve(out, 1024))
            got = -ENOMEM;
        else
            got = sys_call(SYS_read, file, out->bytes + out->length, out->capacity - out->length - 1);
        if (got > 0)
            out->length += got;
    } while (got > 0 || got == -EINTR);
    sys_close(file);
    return (int)got;
}

void sys_absolute_path(const char *directory, const char *path, size_t length, struct text *out)
{
    if (length && path[0] != '/') {
        if (directory) {
            text_format(out, "%s/", directory);
        } else if (text_reserve(out, PATH_MAX)) {
            long with_end = sys_call(SYS_getcwd, out->bytes + out->length, PATH_MAX);
            if (with_end > 0) {
                out->length += with_end - 1;
                text_add_char(out, '/');
            }
        }
    }
    text_add_bytes(out, path, length);
}

bool sys_real_path(const char *path, struct text *out)
{
    int file = text_reserve(out, PATH_MAX) ? sys_open(path, O_PATH) : -1;
    if (file < 0)
        return false;
    char link_space[40];
    struct text link = TEXT_IN(link_space);
    text_format(&link, "/proc/thread-self/fd/%d", file);
    long length = sys_call(SYS_readlinkat, AT_FDCWD, text_string(&link), out->bytes + out->length, PATH_MAX);
    sys_close(file);
    out->length += length > 0 ? length : 0;
    return length > 0;
}

const char *sys_error_text(long result)
{
    const char *text = strerrordesc_np((int)-result);
    return text ? text : "unknown error";
}

static THREAD_LOCAL uint64_t kept_open;

void sys_keep_signals_open(uint64_t signals)
{
    kept_open = signals;
    sys_signal_mask(SIG_UNBLOCK, signals);
}

uint64_t sys_signal_mask(int how, uint64_t signals)
{
    signals &= how == SIG_UNBLOCK ? UINT64_MAX : ~kept_open;
    uint64_t before = 0;
    sys_call(SYS_rt_sigprocmask, how, &signals, &before, sizeof signals);
    return before;
}

void sys_futex_wait(const uint32_t *word, uint32_t expected, int64_t milliseconds)
{
    struct timespec timeout = as_timespec(milliseconds);
    sys_call(SYS_futex, word, FUTEX_WAIT_PRIVATE, expected, milliseconds == NO_DEADLINE ? NULL : &timeout);
}

void sys_futex_wake(const uint32_t *word, int threads)
{
    sys_call(SYS_futex, word, FUTEX_WAKE_PRIVATE, threads);
}
