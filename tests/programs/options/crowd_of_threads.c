/* Each of many sleeping threads holds one packet on its stack. One more packet is lost. */
#include "../common.h"

enum { THREADS = 1200, STACK_SIZE = 256 * 1024 };

static bool is_holding[THREADS];

static void *hold(void *flag)
{
    void *volatile block = malloc(48);
    scrub_stack();
    raise_flag(flag);
    while (block)
        pause();
    return NULL;
}

static bool lose(void)
{
    void *volatile block = malloc(100); /* LOST */
    return block != NULL;               // NOLINT(clang-analyzer-unix.Malloc): the leak
}

int main(void)
{
    pthread_attr_t small;
    CHECK(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, STACK_SIZE) == 0);
    for (int i = 0; i < THREADS; i++) {
        pthread_t thread;
        CHECK(pthread_create(&thread, &small, hold, &is_holding[i]) == 0);
    }
    for (int i = 0; i < THREADS; i++)
        wait_for_flag(&is_holding[i]);
    CHECK(OPAQUE(lose)());
    scrub_stack();
}
