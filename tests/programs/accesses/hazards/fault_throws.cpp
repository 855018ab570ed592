/* The handler of a fault throws, as in Ada and gccgo. */
// flags: -fnon-call-exceptions
#include "../stray.h"

static void on_fault(int number)
{
    throw number;
}

struct Noisy {
    ~Noisy()
    {
        puts("cleaned");
    }
};

static SEPARATE int fetch(volatile int *numbers, volatile int *nowhere)
{
    int first = numbers[1];
    Noisy noisy;
    return first + nowhere[3];
}

int main()
{
    struct sigaction action = {};
    action.sa_handler = on_fault;
    action.sa_flags = SA_NODEFER;
    sigaction(SIGSEGV, &action, nullptr);
    volatile int *numbers = new_numbers();
    for (int i = 0; i < 3; i++) {
        try {
            fetch(numbers, nullptr);
        } catch (int number) {
            USE(numbers[last_index()]); /* STRAY */
            printf("caught %d\n", number);
        }
    }
    return 0;
}
