// Prints a place in a template's method, then one in a function that has no linkage name in gcc's DWARF.
#include "places.h"

namespace shop
{
template <typename Item> struct Cart {
    __attribute__((noinline)) void add(const Item &)
    {
        print_place(); /* METHOD */
        fflush(stdout);
    }
};

static __attribute__((noinline)) void pay(long)
{
    print_place(); /* STATIC */
    fflush(stdout);
}
} // namespace shop

int main(int argc, char **)
{
    shop::Cart<int>().add(argc);
    shop::pay(argc);
}
