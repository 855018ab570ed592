// Leaks that the program excuses through LeakSanitizer's interface, and one that it does not.
// flags: -O0 -w -rdynamic
#include "modes.h"

#define WEAK __attribute__((weak))
WEAK void __lsan_ignore_object(const void *);
WEAK void __lsan_disable(void);
WEAK void __lsan_enable(void);
WEAK void __lsan_do_leak_check(void);
WEAK void __lsan_register_root_region(const void *, size_t);
WEAK void __lsan_unregister_root_region(const void *, size_t);
WEAK int __lsan_do_recoverable_leak_check(void);

int __lsan_is_turned_off(void)
{
    return given[0];
}

const char *__lsan_default_suppressions(void)
{
    return "leak:^known_leak$\n";
}

static void known_leak(void)
{
    sink = (long)malloc(1);
}

static void lose(void)
{
    sink = (long)malloc(2); /* LOST */
    sink = 0;
}

static void excuse(void)
{
    __lsan_ignore_object(malloc(3));
    __lsan_disable();
    sink = (long)malloc(4);
    __lsan_enable();
    void **region = malloc(16);
    *region = malloc(5);
    __lsan_register_root_region(region, 16);
    region = NULL;
    known_leak();
    lose();
}

static void register_and_take_back(void)
{
    void *ignored = malloc(16);
    void **twice = malloc(16);
    void *once = malloc(16); /* TAKEN_BACK */
    __lsan_ignore_object(ignored);
    __lsan_register_root_region(twice + 1, 8);
    void *regions[] = {ignored, twice, once};
    for (int i = 0; i < 3; i++)
        __lsan_register_root_region(regions[i], 8);
    for (int i = 0; i < 3; i++)
        __lsan_unregister_root_region(regions[i], 8);
}

static void regions(void)
{
    register_and_take_back();
    scrub_stack();
}

static void *lose_with_excuse(void *unused)
{
    for (int i = 0; i < 20000; i++) {
        __lsan_disable();
        sink = (long)malloc(4);
        __lsan_enable();
    }
    return NULL;
}

static void threads(void)
{
    pthread_t others[] = {start_thread(lose_with_excuse, NULL), start_thread(lose_with_excuse, NULL)};
    lose_with_excuse(NULL);
    join_thread(others[0]);
    join_thread(others[1]);
}

static void ask(void)
{
    int before = __lsan_do_recoverable_leak_check();
    lose();
    printf("%d %d\n", before, __lsan_do_recoverable_leak_check());
    __lsan_do_leak_check();
}

MAIN(MODE(excuse), MODE(regions), MODE(threads), MODE(ask))
