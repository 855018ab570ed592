// Brings the C++ runtime into a C program, out of reach of a global symbol lookup.
#include "../../common.h"

#include <stdexcept>
#include <vector>

extern "C" void plugin_throw_and_catch()
{
    try {
        std::vector<int> empty;
        USE(empty.at(3));
    } catch (const std::out_of_range &) {
        puts("out_of_range");
    }
    try {
        std::vector<char> huge(OPAQUE(size_t{1} << 60));
        USE(huge.data());
    } catch (const std::bad_alloc &) {
        puts("bad_alloc");
    }
}
