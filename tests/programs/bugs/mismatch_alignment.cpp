// Over-aligned storage is deleted as if it had the usual alignment.
// kind: mismatched-free
// flags: -std=c++17
#include "bug.h"

#include <new>

int main()
{
    const std::align_val_t alignment{128};
    void *storage = operator new(256, alignment); /* ALLOCATED */
    USE(storage);
    BUG_OR_FIX(operator delete(storage), operator delete(storage, alignment)); /* GUILTY FOUND */
    return 0;
}
