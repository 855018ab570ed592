// Blocks that only an interior pointer, or one past the end, leads to.
// flags: -O0 -w -D_GLIBCXX_USE_CXX11_ABI=0
#include "../common.h"

#include <string>

struct Left {
    virtual ~Left() = default;
};
struct Right {
    virtual ~Right() = default;
};
struct Both : Left, Right {
};

static void *volatile kept[8];

static void *with_child(size_t size, size_t child_size)
{
    void **parent = (void **)calloc(1, size);
    parent[2] = malloc(child_size);
    return parent;
}

static void possibly_lost()
{
    kept[0] = (char *)with_child(40, 41) + 4;
}

static void definitely_lost()
{
    kept[1] = (char *)with_child(32, 33) + 32;
}

static void reachable()
{
    static const std::string &text = *new std::string(50, 'x');
    kept[2] = new Left[3];
    kept[3] = static_cast<Right *>(new Both);
    size_t *with_length = (size_t *)malloc(108);
    *with_length = 100;
    kept[4] = with_length + 1;
    kept[5] = malloc(0);
}

int main()
{
    possibly_lost();
    definitely_lost();
    reachable();
    scrub_stack();
}
