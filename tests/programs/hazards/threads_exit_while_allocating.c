// main returns while other threads are in the middle of malloc, realloc and free.
#include "../common.h"

static void *churn_for_ever(void *started)
{
    for (;;) {
        churn(100);
        raise_flag(started);
    }
}

int main(void)
{
    static bool started[4];
    for (int i = 0; i < 4; i++)
        start_thread(churn_for_ever, &started[i]);
    for (int i = 0; i < 4; i++)
        wait_for_flag(&started[i]);
    return 0;
}
