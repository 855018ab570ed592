// Threads wait in calls that a signal ends early, while the main thread has the heap scanned.
// flags: -O0 -w
#include "../faults/modes.h"

#include <poll.h>
#include <semaphore.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>

int __lsan_do_recoverable_leak_check(void) __attribute__((weak));

enum { WAIT_MS = 400, BYTES = 1 << 20 };
static const struct timespec wait_time = {0, WAIT_MS * 1000000L};
static int ends[2], finished;
static bool was_signalled;
static char bytes[BYTES];

static long now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static struct timespec in_a_while(void)
{
    long then = now_ms() + WAIT_MS + 1;
    return (struct timespec){then / 1000, then % 1000 * 1000000};
}

static bool runs_out(long way)
{
    struct timespec until = in_a_while();
    sigset_t none;
    sem_t never;
    sigemptyset(&none);
    sem_init(&never, 0, 0);
    switch (way) {
    case 0:
        return usleep(WAIT_MS * 1000) == 0;
    case 1:
        return clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == 0;
    case 2:
        return poll(NULL, 0, WAIT_MS) == 0;
    case 3:
        return select(0, NULL, NULL, NULL, &(struct timeval){0, WAIT_MS * 1000}) == 0;
    case 4:
        return epoll_wait(epoll_create1(0), &(struct epoll_event){0}, 1, WAIT_MS) == 0;
    case 5:
        return sigtimedwait(&none, NULL, &wait_time) < 0 && errno == EAGAIN;
    default:
        return sem_clockwait(&never, CLOCK_MONOTONIC, &until) < 0 && errno == ETIMEDOUT;
    }
}

static void *wait_for_time(void *way)
{
    long began = now_ms();
    CHECK(runs_out((long)way) && now_ms() - began >= WAIT_MS - 1);
    __atomic_add_fetch(&finished, 1, __ATOMIC_RELEASE);
    return NULL;
}

static void scan(void)
{
    usleep(20000);
    __lsan_do_recoverable_leak_check();
}

/* It ends only if the scans do not start the waits anew each time. */
static void timed(void)
{
    enum { WAYS = 7 };
    for (long way = 0; way < WAYS; way++)
        start_thread(wait_for_time, (void *)way);
    while (__atomic_load_n(&finished, __ATOMIC_ACQUIRE) < WAYS)
        scan();
}

static void note_signal(MAYBE_UNUSED int signal)
{
    raise_flag(&was_signalled);
}

static void *wait_for_signal(void *is_sleep)
{
    CHECK((is_sleep ? sleep(1000) : pause()) && errno == EINTR && is_raised(&was_signalled));
    return NULL;
}

static void signalled(void)
{
    signal(SIGUSR1, note_signal);
    pthread_t thread = start_thread(wait_for_signal, (void *)given[0]);
    for (int i = 0; i < 5; i++)
        scan();
    do
        pthread_kill(thread, SIGUSR1);
    while (usleep(1000), pthread_tryjoin_np(thread, NULL) != 0);
}

static void cancelled(void)
{
    pthread_t thread = start_thread(wait_for_signal, (void *)given[0]);
    for (int i = 0; i < 5; i++)
        scan();
    CHECK(pthread_cancel(thread) == 0 && join_thread(thread) == PTHREAD_CANCELED);
}

static void *write_all(MAYBE_UNUSED void *unused)
{
    CHECK(write(ends[1], bytes, BYTES) == BYTES && close(ends[1]) == 0);
    return NULL;
}

static void long_write(void)
{
    for (int i = 0; i < BYTES; i++)
        bytes[i] = (char)(i % 251);
    CHECK(pipe(ends) == 0);
    pthread_t thread = start_thread(write_all, NULL);
    static char part[1 << 17];
    long total = 0;
    for (long got; scan(), (got = read(ends[0], part, sizeof part)) > 0; total += got)
        CHECK(memcmp(part, bytes + total, got) == 0);
    CHECK(total == BYTES && !join_thread(thread));
}

/* stdio writes this after the last scan, and for longer than a thread could be kept from noticing. */
static ssize_t write_slowly(MAYBE_UNUSED void *cookie, const char *text, size_t length)
{
    usleep(2500000);
    return write(STDOUT_FILENO, text, length);
}

static void *watch(MAYBE_UNUSED void *unused)
{
    sleep(1000);
    _exit(3);
}

static void slow_end(void)
{
    start_thread(watch, NULL);
    usleep(50000);
    fputs("whole", fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_slowly}));
}

MAIN(MODE(timed), MODE(signalled), MODE(cancelled), MODE(long_write), MODE(slow_end))
