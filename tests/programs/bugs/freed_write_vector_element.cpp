// A reference to an element outlives the growth of its vector.
// kind: use-after-free
// offset: 0
#include "bug.h"

#include <vector>

int main()
{
    std::vector<int> numbers(4); /* ALLOCATED */
    int *first = OPAQUE(numbers.data());
    numbers.reserve(100); /* FREED */
    BUG_OR_FIX(, first = numbers.data());
    *first = 1; /* GUILTY */
    USE(first);
    return 0;
}
