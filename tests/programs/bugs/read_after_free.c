// A member is read from a freed struct.
// kind: use-after-free
// access: read
// offset: 8
// needs: pages=high
#include "bug.h"

struct job {
    long id;
    long status;
};

int main(void)
{
    struct job *job = OPAQUE(calloc(1, sizeof *job)); /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(job)), );                  /* FREED */
    printf("%ld\n", job->status);                     /* GUILTY FOUND */
    BUG_OR_FIX(, free(job));
    return 0;
}
