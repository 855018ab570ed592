// Beyond 32 of either, libc calls calloc to hold exit handlers and the values of thread keys.
#include "../../common.h"

int handlers_registered;

static void at_exit_handler(void)
{
    churn(1);
    if (--handlers_registered == 0)
        puts("all handlers ran");
}

static __attribute__((constructor)) void start(void)
{
    pthread_key_t key;
    for (int i = 0; i < 100; i++)
        CHECK(pthread_key_create(&key, NULL) == 0);
    for (; handlers_registered < 100; handlers_registered++)
        CHECK(atexit(at_exit_handler) == 0 && pthread_atfork(NULL, NULL, NULL) == 0);
    CHECK(pthread_setspecific(key, &handlers_registered) == 0);
}
