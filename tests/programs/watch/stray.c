// Usage: stray SETTING ACTION SIZE OFFSET [ALIGNMENT]
// Makes packet #1, uses all of it rightly, and then touches the byte at OFFSET.
#include "../common.h"

char *packet;
static const char *action;
static long offset;

static SEPARATE void use_rightly(size_t size)
{
    for (size_t i = size - (size < 20 ? size : 20); i < size; i++)
        ((volatile char *)packet)[i] = 'a'; /* OWN */
    memset(packet, 'b', size);
    CHECK(all_bytes_are(OPAQUE(packet), size, 'b'));
}

static SEPARATE void *touch(void *unused)
{
    volatile char *byte = packet + offset;
    if (strstr(action, "read"))
        USE(*byte); /* READ */
    else if (strstr(action, "wide"))
        *(volatile uint64_t *)byte = 0; /* WIDE */
    else if (strstr(action, "same"))
        *byte = *byte; /* SAME */
    else if (strstr(action, "memset"))
        USE(memset(packet, 0, offset + 1)); /* MEMSET */
    else
        *byte = 'x'; /* WRITE */
    USE(write(STDOUT_FILENO, "after\n", 6));
    return unused;
}

static void touch_in_handler(int number)
{
    (void)number;
    touch(NULL);
}

static void own_handler(int number)
{
    (void)number;
    CHECK(!"the program's handler gets only its own faults");
}

/* As small as Rust's and as the classic SIGSTKSZ, with nothing below it. */
static void use_small_signal_stack(void)
{
    enum { BELOW = 65536 };
    stack_t stack = {.ss_size = 8192};
    char *memory = mmap(NULL, 2L * BELOW, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(mprotect(memory, BELOW, PROT_NONE) == 0);
    stack.ss_sp = memory + BELOW;
    if (sigaltstack(&stack, NULL) != 0)
        skip_test("this processor needs a larger signal stack");
}

static void prepare(const char *setting)
{
    struct sigaction handling = {.sa_handler = own_handler, .sa_flags = SA_ONSTACK};
    sigfillset(&handling.sa_mask);
    if (strcmp(setting, "small-stack") == 0)
        use_small_signal_stack();
    if (strcmp(setting, "handler") == 0 || strcmp(setting, "small-stack") == 0)
        CHECK(sigaction(SIGSEGV, &handling, NULL) == 0 && sigaction(SIGTRAP, &handling, NULL) == 0);
    if (strcmp(setting, "ignored") == 0)
        CHECK(signal(SIGSEGV, SIG_IGN) == SIG_DFL && signal(SIGTRAP, SIG_IGN) == SIG_DFL);
    if (strstr(setting, "blocked") || strcmp(setting, "suspended") == 0)
        CHECK(pthread_sigmask(SIG_BLOCK, &handling.sa_mask, NULL) == 0);
}

static void touch_while_suspended(void)
{
    struct sigaction handling = {.sa_handler = touch_in_handler};
    sigfillset(&handling.sa_mask);
    CHECK(sigaction(SIGUSR1, &handling, NULL) == 0 && raise(SIGUSR1) == 0);
    sigdelset(&handling.sa_mask, SIGUSR1);
    sigsuspend(&handling.sa_mask);
}

static bool is_storing, is_done;

static void *store_rightly(void *unused)
{
    while (!is_raised(&is_done)) {
        *(volatile char *)packet = 'c';
        raise_flag(&is_storing);
    }
    return unused;
}

static void touch_beside_right_stores(void)
{
    pthread_t other = start_thread(store_rightly, NULL);
    wait_for_flag(&is_storing);
    touch(NULL);
    raise_flag(&is_done);
    join_thread(other);
}

static void touch_in_masked_thread(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    sigset_t all;
    sigfillset(&all);
    CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setsigmask_np(&attributes, &all) == 0);
    CHECK(pthread_create(&thread, &attributes, touch, NULL) == 0 && pthread_attr_destroy(&attributes) == 0);
    join_thread(thread);
}

int main(int argc, char **argv)
{
    const char *setting = argv[1];
    size_t size = strtol(argv[3], NULL, 0);
    size_t alignment = argc > 5 ? strtol(argv[5], NULL, 0) : 0;
    action = argv[2];
    offset = strtol(argv[4], NULL, 0);
    prepare(setting);
    packet = alignment ? memalign(alignment, size) : malloc(size); /* ALLOCATED */
    CHECK(packet && (uintptr_t)OPAQUE(packet) % (alignment ? alignment : 16) == 0);
    use_rightly(size);
    bool is_freed = strstr(action, "freed");
    if (is_freed)
        free(packet); /* FREED */
    if (strcmp(setting, "masked-thread") == 0)
        touch_in_masked_thread();
    else if (strcmp(setting, "crowded") == 0)
        touch_beside_right_stores();
    else if (strstr(setting, "thread"))
        join_thread(start_thread(touch, NULL));
    else if (strcmp(setting, "suspended") == 0)
        touch_while_suspended();
    else
        touch(NULL);
    if (!is_freed) {
        use_rightly(size);
        free(packet); /* FOUND */
    }
    return 0;
}
