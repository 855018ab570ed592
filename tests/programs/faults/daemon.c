// A daemon with a slow leak, a slow hoard, a cache that fills, and a buffer that comes and goes. Its argument
// is the number of workers. flags: -O0 -w
#include "../common.h"

#include <sys/prctl.h>

static void *volatile last, *cache[400], *buffer, **hoard;

static void serve(unsigned request)
{
    last = malloc(40);         /* LEAK */
    void **entry = malloc(24); /* HOARD */
    *entry = hoard;
    hoard = entry;
    for (unsigned i = 8 * request; i < 8 * request + 8 && i < 400; i++)
        cache[i] = malloc(10000); /* CACHE */
    if (request % 97 == 0) {
        free(buffer);
        buffer = buffer ? NULL : malloc(3000000); /* BUFFER */
    }
}

int main(int count, char **words)
{
    int workers = atoi(words[1]);
    bool serves = !workers;
    while (workers-- && !(serves = !fork()))
        ;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    puts("ready");
    fflush(stdout);
    for (unsigned request = 0;; request++) {
        if (serves)
            serve(request);
        usleep(2000);
    }
}
