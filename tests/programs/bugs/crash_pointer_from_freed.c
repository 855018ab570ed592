// A pointer is loaded from a freed node and followed.
// kind: crash
// fill: freed
// signal: SIGSEGV
#include "bug.h"

struct node {
    long key[2];
    struct node *next;
};

int main(void)
{
    struct node *node = OPAQUE(calloc(1, sizeof *node));
    node->next = node;
    BUG_OR_FIX(free(OPAQUE(node)), );
    printf("%ld\n", OPAQUE(node)->next->key[0]); /* GUILTY FOUND */
    BUG_OR_FIX(, free(node));
    return 0;
}
