// A member that was never set is taken for a pointer.
// kind: crash
// fill: uninitialised
// signal: SIGSEGV
#include "bug.h"

struct node {
    struct node *parent;
    int children;
};

int main(void)
{
    struct node *node = OPAQUE(malloc(sizeof *node));
    BUG_OR_FIX(USE(node), node->parent = node);
    node->parent->children = 1; /* GUILTY FOUND */
    USE(node);
    free(node);
    return 0;
}
