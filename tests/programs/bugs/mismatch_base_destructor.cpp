// An object is deleted through a base with no virtual destructor, so with the wrong size.
// kind: mismatched-free
// flags: -fsized-deallocation
#include "bug.h"

struct Shape {
    BUG_OR_FIX(, virtual ~Shape() = default;)
    int id;
};

struct Circle : Shape {
    double x, y, radius;
};

int main()
{
    Shape *shape = OPAQUE(new Circle); /* ALLOCATED */
    delete shape;                      /* GUILTY FOUND */
    return 0;
}
