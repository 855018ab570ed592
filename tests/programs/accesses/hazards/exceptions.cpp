/* Handlers and destructors are entered by the unwinder. */
#include "../stray.h"

#include <stdexcept>

static volatile int *numbers;

struct Cleaner {
    ~Cleaner()
    {
        USE(numbers[last_index()]); /* STRAY */
    }
};

static SEPARATE void dive(int depth)
{
    if (depth == numbers[0])
        throw std::runtime_error("deep");
    dive(depth - 1);
    puts("not reached");
}

int main()
{
    numbers = new_numbers();
    try {
        Cleaner cleaner;
        dive(3);
    } catch (const std::exception &error) {
        USE(numbers[last_index()]); /* STRAY */
        puts(error.what());
    }
    return 0;
}
