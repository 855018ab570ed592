// One thread overflows a packet that another allocated and frees.
// kind: high-guard
// call: free
// offset: 24
#include "bug.h"

#include <pthread.h>

static void *work(void *results)
{
    ((long *)results)[BUG_OR_FIX(3, 2)] = 42; /* GUILTY */
    return NULL;
}

int main(void)
{
    long *results = malloc(3 * sizeof *results); /* ALLOCATED */
    pthread_t worker;
    pthread_create(&worker, NULL, work, results);
    pthread_join(worker, NULL);
    free(results); /* FOUND */
    return 0;
}
