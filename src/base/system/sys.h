/* System calls made directly: they keep errno, are no cancellation points, reach no other preload's
 * wrapper, and are not made at all if the program's seccomp filter would punish them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>

struct text;

/* Returns the result, or minus the error number. */
long sys_call_with(long number, const long argument[6]);

#define SYS_ARGUMENTS(number, a, b, c, d, e, f, ...)                                                         \
    number, (const long[6])                                                                                  \
    {                                                                                                        \
        (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f)                                     \
    }
#define sys_call(...) sys_call_with(SYS_ARGUMENTS(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0))

int sys_open(const char *path, int flags);
void sys_close(int descriptor);
int sys_pid(void);
int sys_tid(void);
int64_t sys_nanoseconds(void);
int64_t sys_milliseconds(void);

/* Waits until the descriptor is ready for `events`, or until sys_milliseconds() reaches `deadline`. */
bool sys_wait_for(int descriptor, short events, int64_t deadline);
#define NO_DEADLINE INT64_MAX

/* These two talk over a socket until `deadline`. The second returns 0 at the end, and on any failure. */
bool sys_send_all(int socket, const char *bytes, size_t length, int64_t deadline);
size_t sys_receive(int socket, char *bytes, size_t most, int64_t deadline);

/* Appends a file to `out`. Returns 0, -EFBIG if it is longer than `most`, or another error. */
int sys_read_file(const char *path, size_t most, struct text *out);

/* Appends `path`, behind `directory` (the working directory if NULL) unless it is absolute. */
void sys_absolute_path(const char *directory, const char *path, size_t length, struct text *out);

/* Appends the path of the file behind any links. False, with nothing added, if that cannot be told. */
bool sys_real_path(const char *path, struct text *out);

const char *sys_error_text(long result);

/* Signal sets as the kernel has them. */
#define SIGNAL_BIT(signal) ((uint64_t)1 << ((signal)-1))
uint64_t sys_signal_mask(int how, uint64_t signals);

/* Unblocks these, and keeps the call above from blocking them in this thread. */
void sys_keep_signals_open(uint64_t signals);

void sys_futex_wait(const uint32_t *word, uint32_t expected, int64_t milliseconds);
void sys_futex_wake(const uint32_t *word, int threads);
