// What a correct program may do with memory that it closes. It aborts if any of its data has changed.
// flags: -fno-builtin
#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>
#include <valgrind/memcheck.h>

enum { PAGE = 4096, GUARD_BYTE = 0xdb };

static char *map(size_t size, int flags)
{
    char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    assert(memory != MAP_FAILED);
    return memory;
}

static void fill(char *memory, size_t size)
{
    for (size_t i = 0; i < size; i++)
        memory[i] = (char)(i * 7);
}

static void expect_fill(const volatile char *memory, size_t size)
{
    for (size_t i = 0; i < size; i++)
        assert(memory[i] == (char)(i * 7));
}

static void use_all(char *memory, size_t size)
{
    memset(memory, GUARD_BYTE, size);
    for (size_t i = 0; i < size; i++)
        assert(((volatile unsigned char *)memory)[i] == GUARD_BYTE);
}

static void *free_list_in_items(void *unused)
{
    enum { ITEM = 40, ITEMS = 50 };
    char *slab = malloc(ITEM * ITEMS);
    void **first = NULL, **held[ITEMS];
    VALGRIND_CREATE_MEMPOOL(slab, 0, 0);
    for (int i = 0; i < ITEMS; i++) {
        *(void **)(slab + i * ITEM) = first;
        first = (void **)(slab + i * ITEM);
    }
    VALGRIND_MAKE_MEM_NOACCESS(slab, ITEM * ITEMS);
    for (int round = 0; round < 100; round++) {
        for (int i = 0; i < ITEMS; i++) {
            held[i] = first;
            VALGRIND_MAKE_MEM_DEFINED(first, sizeof *first);
            first = *first;
            VALGRIND_MEMPOOL_ALLOC(slab, held[i], ITEM);
            use_all((char *)held[i], ITEM);
        }
        assert(!first);
        for (int i = 0; i < ITEMS; i++) {
            *held[i] = first;
            first = held[i];
            VALGRIND_MEMPOOL_FREE(slab, first);
        }
    }
    VALGRIND_DESTROY_MEMPOOL(slab);
    free(slab);
    return unused;
}

static void in_threads(void)
{
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, free_list_in_items, NULL);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}

static void packets(void)
{
    for (size_t size = 24; size < 1000000; size *= 5) {
        char *packet = malloc(size);
        fill(packet, size);
        VALGRIND_MAKE_MEM_NOACCESS(packet + 3, size - 5);
        packet = realloc(packet, size + 1);
        VALGRIND_MAKE_MEM_DEFINED(packet, size);
        expect_fill(packet, size);
        VALGRIND_MAKE_MEM_NOACCESS(packet, size);
        free(packet);
    }
    /* Enough for the slots to leave the quarantine. */
    for (int i = 0; i < 40000; i++) {
        char *packet = malloc(1000);
        memset(packet, GUARD_BYTE, 1000);
        VALGRIND_MAKE_MEM_NOACCESS(packet + 500, i % 2);
        free(packet);
    }
}

static void mappings(void)
{
    char *memory = map(2 * PAGE, MAP_PRIVATE);
    VALGRIND_CREATE_MEMPOOL(memory, 0, 0);
    VALGRIND_MEMPOOL_ALLOC(memory, memory, 64);
    VALGRIND_MAKE_MEM_NOACCESS(memory + 64, PAGE);
    munmap(memory, 2 * PAGE);
    VALGRIND_MAKE_MEM_NOACCESS(memory, 2 * PAGE);
    VALGRIND_DESTROY_MEMPOOL(memory);
    memory = map(2 * PAGE, MAP_PRIVATE);
    use_all(memory, 2 * PAGE);

    fill(memory, PAGE);
    VALGRIND_MAKE_MEM_NOACCESS(memory, PAGE / 2);
    mprotect(memory, PAGE, PROT_READ);
    VALGRIND_MAKE_MEM_NOACCESS(memory, PAGE);
    VALGRIND_MAKE_MEM_DEFINED(memory, PAGE);
    expect_fill(memory, PAGE);

    mprotect(memory, PAGE, PROT_READ | PROT_WRITE);
    VALGRIND_MAKE_MEM_NOACCESS(memory, PAGE);
    memory = mremap(memory, 2 * PAGE, 4096 * PAGE, MREMAP_MAYMOVE);
    VALGRIND_MAKE_MEM_DEFINED(memory, PAGE);
    expect_fill(memory, PAGE);

    VALGRIND_MAKE_MEM_NOACCESS(memory, PAGE);
    madvise(memory, PAGE, MADV_DONTNEED);
    VALGRIND_MAKE_MEM_DEFINED(memory, PAGE);
    assert(!memory[1]);
}

static void red_zones_without_room(void)
{
    char *memory = map(3 * PAGE, MAP_PRIVATE), *packets[] = {malloc(16), malloc(16), malloc(16)};
    VALGRIND_MALLOCLIKE_BLOCK(memory + PAGE, PAGE, 64, 0);
    VALGRIND_MALLOCLIKE_BLOCK(packets[1], 16, 64, 0);
    use_all(memory, 3 * PAGE);
    for (int i = 0; i < 3; i++)
        use_all(packets[i], 16);
    VALGRIND_FREELIKE_BLOCK(memory + PAGE, 64);
    VALGRIND_FREELIKE_BLOCK(packets[1], 64);
    for (int i = 0; i < 3; i++)
        free(packets[i]);
}

static void unloaded(const char *plugin)
{
    for (int i = 0; i < 2; i++) {
        void *handle = dlopen(plugin, RTLD_NOW);
        char *memory = dlsym(handle, "memory");
        use_all(memory, PAGE);
        VALGRIND_MAKE_MEM_NOACCESS(memory, PAGE);
        dlclose(handle);
    }
}

static void count_leaks(void)
{
    unsigned long lost, possible, reachable, suppressed;
    char *volatile packet = malloc(50);
    VALGRIND_DO_QUICK_LEAK_CHECK;
    VALGRIND_COUNT_LEAKS(lost, possible, reachable, suppressed);
    assert(lost + possible + suppressed == 0 && reachable >= 50);
    free(packet);
}

static void in_coroutine(void)
{
    static ucontext_t own, other;
    getcontext(&other);
    other.uc_stack = (stack_t){.ss_sp = malloc(32768), .ss_size = 32768};
    other.uc_link = &own;
    makecontext(&other, count_leaks, 0);
    swapcontext(&own, &other);
    free(other.uc_stack.ss_sp);
}

static void shared(void)
{
    char *memory = map(PAGE, MAP_SHARED);
    int ends[2], status;
    fill(memory, PAGE);
    assert(pipe(ends) == 0);
    if (!fork()) {
        assert(read(ends[0], &status, 1) == 1);
        expect_fill(memory, PAGE);
        _exit(0);
    }
    VALGRIND_MAKE_MEM_NOACCESS(memory, PAGE);
    assert(write(ends[1], "", 1) == 1 && wait(&status) > 0 && status == 0);
}

static __attribute__((noipa)) void use_frame(int closes)
{
    char local[256];
    use_all(local, sizeof local);
    VALGRIND_MAKE_MEM_NOACCESS(local, closes * sizeof local);
}

static void reserved(void)
{
    const size_t size = (size_t)256 << 20;
    struct rusage before, after;
    char *memory = map(size, MAP_PRIVATE);
    getrusage(RUSAGE_SELF, &before);
    VALGRIND_MAKE_MEM_NOACCESS(memory, size);
    getrusage(RUSAGE_SELF, &after);
    assert(after.ru_maxrss - before.ru_maxrss < 32 << 10);
}

static void muted(void)
{
    char *packet = malloc(64), copy[64];
    fill(packet, 64);
    VALGRIND_MAKE_MEM_NOACCESS(packet, 64);
    VALGRIND_DISABLE_ERROR_REPORTING;
    expect_fill(packet, 64);
    *(volatile char *)packet = (char)GUARD_BYTE;
    VALGRIND_ENABLE_ERROR_REPORTING;
    VALGRIND_DISABLE_ADDR_ERROR_REPORTING_IN_RANGE(packet, 64);
    memcpy(copy, packet, 64);
    assert(copy[0] == (char)GUARD_BYTE && copy[9] == 63);
    *(volatile char *)packet = 0;
    VALGRIND_ENABLE_ADDR_ERROR_REPORTING_IN_RANGE(packet, 64);
    VALGRIND_MAKE_MEM_DEFINED(packet, 64);
    expect_fill(packet, 64);
    free(packet);
}

static void only_pointer_is_closed(void)
{
    static void **holder;
    holder = malloc(sizeof *holder);
    *holder = malloc(77);
    VALGRIND_MAKE_MEM_NOACCESS(holder, sizeof *holder);
}

int main(int count, char **words)
{
    assert(RUNNING_ON_VALGRIND);
    free_list_in_items(NULL);
    packets();
    mappings();
    red_zones_without_room();
    unloaded(words[count - 1]);
    in_coroutine();
    shared();
    use_frame(1);
    use_frame(0);
    reserved();
    muted();
    in_threads();
    only_pointer_is_closed();
    puts("done");
}
