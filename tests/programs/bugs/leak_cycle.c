// The nodes of a ring point to each other, and nothing else points to them.
// kind: leak
#include "bug.h"

struct node {
    struct node *next;
};

static SEPARATE struct node *new_node(void)
{
    return OPAQUE(malloc(sizeof(struct node))); /* ALLOCATED GUILTY */
}

static SEPARATE void build_ring(void)
{
    struct node *first = new_node();
    first->next = new_node();
    first->next->next = first;
    USE(first);
#ifdef FIXED
    free(first->next);
    free(first);
#endif
}

int main(void)
{
    build_ring();
    return 0;
}
