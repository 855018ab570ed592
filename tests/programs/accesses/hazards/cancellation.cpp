/* Threads are cancelled in the middle of a loop, and their destructors run. */
#include "../stray.h"

static volatile int *numbers;
static bool is_running;

struct Counter {
    ~Counter()
    {
        USE(numbers[last_index()]); /* STRAY */
        numbers[2] = numbers[2] + 1;
    }
};

static SEPARATE void spin()
{
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, nullptr);
    raise_flag(&is_running);
    for (;;)
        numbers[0] = numbers[0] + numbers[1];
}

static void *work(void *)
{
    Counter counter;
    OPAQUE (&spin)();
    return nullptr;
}

int main()
{
    numbers = new_numbers();
    numbers[1] = (int)0xdbdbdbdb;
    for (int i = 0; i < 30; i++) {
        is_running = false;
        pthread_t thread = start_thread(work, nullptr);
        wait_for_flag(&is_running);
        pthread_cancel(thread);
        CHECK(join_thread(thread) == PTHREAD_CANCELED);
    }
    printf("%d\n", numbers[2]);
    return 0;
}
