// The only pointer was on the stack of a thread that has ended, which libc keeps for reuse.
// kind: leak
// leak: direct
#include "bug.h"

#include <pthread.h>

static void *work(void *unused)
{
    char *volatile scratch = malloc(500); /* ALLOCATED GUILTY */
    BUG_OR_FIX(USE(scratch), free(scratch));
    return unused;
}

int main(void)
{
    pthread_t worker;
    pthread_create(&worker, NULL, work, NULL);
    pthread_join(worker, NULL);
    return 0;
}
