// A reference count is updated after its object was freed.
// kind: use-after-free
// call: exit
// offset: 16
#include "bug.h"

struct object {
    char name[16];
    int references;
};

int main(void)
{
    struct object *object = malloc(sizeof *object); /* ALLOCATED */
    struct object *alias = OPAQUE(object);
    BUG_OR_FIX(free(object), ); /* FREED */
    alias->references = 0;      /* GUILTY */
    USE(alias);
    BUG_OR_FIX(, free(object));
    return 0;
}
