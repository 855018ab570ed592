// The only pointers are the values of thread keys, of which libc keeps the first 32 apart from the rest.
#include "kept.h"

static void keep(void)
{
    for (int i = 0; i < 40; i++) {
        pthread_key_t key;
        CHECK(pthread_key_create(&key, NULL) == 0 && pthread_setspecific(key, filled_block(100, 0)) == 0);
    }
}

int main(void)
{
    keep_in_both_threads(keep);
    return 0;
}
