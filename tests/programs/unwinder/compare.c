/* Takes random routes through frames of several kinds, and at the end of each compares our unwinder with
 * glibc's backtrace. Usage: compare KIND PLACE. Prints how many stacks it compared, and how many of those
 * came from the cache. */
#include "base/options/options.h"
#include "base/system/process.h"
#include "stack/bounds.h"
#include "stack/successors.h"

#include <alloca.h>
#include <execinfo.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Keeps the memory, and keeps the call before it from becoming a jump. */
#define USE(memory) __asm__ volatile("" : : "r"(memory) : "memory")

enum { ROUTES = 300, REPEATS = 4, MOST_TURNS = 7, OTHER_STACK = 2 << 20 };

static void (*special_turn)(void);
static unsigned route, turns_left;
static size_t padding;
static unsigned compared, remembered;
static bool unwound;

/* The linker sends stack_capture's misses here. */
__typeof__(depot_intern) __real_depot_intern, __wrap_depot_intern;
const struct stack *__wrap_depot_intern(struct stack_draft *draft)
{
    unwound = true;
    return __real_depot_intern(draft);
}

/* For a frame that a signal interrupted we keep one more than the instruction's address. */
static uintptr_t interrupted[MOST_TURNS];
static unsigned interruptions;

static uintptr_t as_we_keep_it(void *pc)
{
    for (unsigned i = 0; i < interruptions; i++)
        if (interrupted[i] == (uintptr_t)pc)
            return (uintptr_t)pc + 1;
    return (uintptr_t)pc;
}

static NOINLINE void compare(void)
{
    unwound = false;
    static __thread struct successors successors;
    successors.last = successors.last ?: depot_stack(0);
    struct range own_stack = stack_bounds_of_this_thread();
    const struct stack *ours = successors_capture(&successors, CALLER_REGISTERS, 0, &own_stack);
    void *frames[MOST_FRAMES + 1];
    void **theirs = frames + 1; /* the first is in this function */
    int count = backtrace(frames, COUNT_OF(frames)) - 1;
    /* A coroutine's stack may end in a null address. */
    count -= !theirs[count - 1];
    bool same = ours->frame_count == count;
    for (int i = 0; same && i < count; i++)
        same = ours->pcs[i] == as_we_keep_it(theirs[i]);
    if (!same) {
        for (int i = 0; i < count || i < ours->frame_count; i++)
            fprintf(stderr, "ours %lx, glibc's %p\n", i < ours->frame_count ? ours->pcs[i] : 0,
                    i < count ? theirs[i] : NULL);
        exit(1);
    }
    compared++;
    remembered += !unwound;
}

static void plain_turn(void);

static NOINLINE void go_on(void)
{
    bool special = route & 1;
    route >>= 1;
    if (!turns_left--)
        compare();
    else
        (special ? special_turn : plain_turn)();
    USE(0);
}

static NOINLINE void plain_turn(void)
{
    go_on();
    USE(0);
}

static NOINLINE void large_turn(void)
{
    char locals[70000];
    go_on();
    USE(locals);
}

static NOINLINE void alloca_turn(void)
{
    char *locals = alloca(padding);
    go_on();
    USE(locals);
}

static NOINLINE void realigned_turn(void)
{
    _Alignas(128) char locals[128];
    go_on();
    USE(locals);
}

/* With both, gcc loads the frame base from the frame. */
static NOINLINE void realigned_alloca_turn(void)
{
    _Alignas(128) char locals[128];
    char *more = alloca(padding);
    go_on();
    USE(locals);
    USE(more);
}

static int go_on_from_libc(const void *a, const void *b)
{
    (void)a, (void)b;
    go_on();
    return 0;
}

static NOINLINE void libc_turn(void)
{
    char pair[2] = {0};
    qsort(pair, 2, 1, go_on_from_libc);
    USE(pair);
}

static void go_on_from_handler(int signal, siginfo_t *info, void *context)
{
    (void)signal, (void)info;
    interrupted[interruptions++] = arch_context_registers(context).pc;
    go_on();
    interruptions--;
}

static NOINLINE void signal_turn(void)
{
    raise(SIGUSR1);
    USE(0);
}

/* A fault stops a leaf function, perhaps at its first instruction, with no frame of its own. */
static char *locked_page;

static void unlock_after_going_on(int signal, siginfo_t *info, void *context)
{
    go_on_from_handler(signal, info, context);
    mprotect(locked_page, 1, PROT_WRITE);
}

static NOINLINE void touch(volatile char *byte)
{
    *byte = 1;
}

static NOINLINE void fault_turn(void)
{
    mprotect(locked_page, 1, PROT_NONE);
    touch(locked_page);
    USE(0);
}

static void take_routes(void)
{
    unsigned seed = 1;
    for (int i = 0; i < ROUTES; i++) {
        unsigned chosen = rand_r(&seed);
        for (int repeat = 0; repeat < REPEATS; repeat++) {
            route = chosen;
            turns_left = i % (MOST_TURNS + 1);
            padding = 1 + 16 * (rand_r(&seed) % 3);
            go_on();
        }
    }
}

static void *take_routes_in_thread(void *unused)
{
    take_routes();
    return unused;
}

static void take_routes_in(const char *place)
{
    static _Alignas(16) char other_stack[OTHER_STACK];
    stack_t other = {.ss_sp = other_stack, .ss_size = sizeof other_stack};
    if (strcmp(place, "thread") == 0) {
        pthread_t thread;
        pthread_create(&thread, NULL, take_routes_in_thread, NULL);
        pthread_join(thread, NULL);
    } else if (strcmp(place, "coroutine") == 0) {
        static ucontext_t home, coroutine;
        getcontext(&coroutine);
        coroutine.uc_stack = other;
        coroutine.uc_link = &home;
        makecontext(&coroutine, take_routes, 0);
        swapcontext(&home, &coroutine);
    } else {
        if (strcmp(place, "signal-stack") == 0)
            sigaltstack(&other, NULL);
        take_routes();
    }
}

static void handle(int signal, void (*handler)(int, siginfo_t *, void *))
{
    struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK};
    sigaction(signal, &action, NULL);
}

int main(int count, char **arguments)
{
    static const struct {
        const char *name;
        void (*turn)(void);
    } kinds[] = {{"large", large_turn},         {"alloca", alloca_turn},
                 {"realigned", realigned_turn}, {"realigned-alloca", realigned_alloca_turn},
                 {"libc", libc_turn},           {"signal", signal_turn},
                 {"fault", fault_turn}};
    for (size_t i = 0; i < COUNT_OF(kinds) && count == 3; i++)
        if (strcmp(arguments[1], kinds[i].name) == 0)
            special_turn = kinds[i].turn;
    stack_capture_start();
    if (!special_turn)
        return 2;
    process_note_pid();
    options.depth = MOST_FRAMES - MOST_RUNTIME_FRAMES;
    locked_page = mapping_create(1);
    handle(SIGUSR1, go_on_from_handler);
    if (special_turn == fault_turn)
        handle(SIGSEGV, unlock_after_going_on);
    take_routes_in(arguments[2]);
    printf("%u %u\n", compared, remembered);
    return 0;
}
