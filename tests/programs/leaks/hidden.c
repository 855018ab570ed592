// The only pointer to a packet lies where a plain search does not look. One more packet is really lost.
// flags: -O0 -w
#include "../faults/modes.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <time.h>

struct __attribute__((packed)) entry {
    char tag;
    struct entry *next;
};

static void lose(void)
{
    sink = (long)malloc(7); /* LOST */
    sink = 0;
    scrub_stack();
}

static void packed(void)
{
    static struct entry entries[8];
    for (int i = 0; i < 8; i++) {
        entries[i].next = calloc(1, sizeof *entries);
        entries[i].next->next = calloc(1, sizeof *entries);
    }
    lose();
}

static void *use_signal_stack(void *is_ready)
{
    CHECK(sigaltstack(&(stack_t){.ss_sp = malloc(1 << 16), .ss_size = 1 << 16}, NULL) == 0);
    raise_flag(is_ready);
    return NULL;
}

static void *use_signal_stack_and_sleep(void *is_ready)
{
    use_signal_stack(&(bool){false});
    scrub_stack();
    raise_flag(is_ready);
    sleep_forever();
}

static void signal_stacks(void)
{
    static bool is_ready;
    start_thread(use_signal_stack_and_sleep, &is_ready);
    wait_for_flag(&is_ready);
    use_signal_stack(&is_ready);
    lose();
}

static void watch_descriptors(void)
{
    int epoll = epoll_create1(0);
    for (int i = 0; i < 100; i++) {
        struct epoll_event event = {EPOLLIN, {.ptr = malloc(20)}};
        CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, eventfd(0, 0), &event) == 0);
    }
}

static void epoll_data(void)
{
    watch_descriptors();
    lose();
}

static void make_timer(void)
{
    struct sigevent event = {
        .sigev_value.sival_ptr = OPAQUE(malloc(20)), .sigev_signo = SIGALRM, .sigev_notify = SIGEV_SIGNAL};
    CHECK(timer_create(CLOCK_MONOTONIC, &event, &(timer_t){0}) == 0);
}

static void timer_value(void)
{
    if (access("/proc/self/timers", R_OK) != 0)
        skip_test("the kernel does not list timers");
    make_timer();
    lose();
}

static void sealed(void)
{
    static _Alignas(1 << 16) void *settings[(1 << 16) / sizeof(void *)] = {&sink};
    settings[1] = malloc(20);
    CHECK(mprotect(settings, sizeof settings, PROT_READ) == 0);
    lose();
}

/* The scan comes upon a large, untouched packet while it is in the midst of these pages. */
static void behind_large_packet(void)
{
    static void *pages[32][1 << 13];
    pages[0][0] = malloc(8 << 20);
    for (int i = 1; i < 32; i++)
        pages[i][0] = malloc(20);
    lose();
}

MAIN(MODE(packed), MODE(signal_stacks), MODE(epoll_data), MODE(timer_value), MODE(sealed),
     MODE(behind_large_packet))
