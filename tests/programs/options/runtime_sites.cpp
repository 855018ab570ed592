// Allocations that libc and libstdc++ make for the program, and a leak from a method.
#include "../common.h"

#include <stdexcept>

namespace shop
{
struct Basket {
    static SEPARATE void add(int count);
};

void Basket::add(int count)
{
    USE(new char[count]); /* NEW */
}
} // namespace shop

int main()
{
    FILE *file = fopen("/dev/null", "r"); /* FOPEN */
    fclose(file);                         /* FCLOSE */
    char *text;
    CHECK(asprintf(&text, "%d", 1) == 1); /* ASPRINTF */
    free(text);
    std::runtime_error error("a message"); /* IN_LIBSTDCXX */
    shop::Basket::add(123);
    scrub_stack();
    return 0;
}
