/* Overruns a packet by one byte. It uses the header only if it is linked with the library. */
#include <stdlib.h>

#ifdef CK_MEM_DEBUG
#include <ckalloc.h>
#else
#define ckalloc malloc
#define ckfree free
#endif

int main(int argc, char **argv)
{
    (void)argv;
    size_t size = 10 + argc;
    volatile char *bytes = ckalloc(size); /* ALLOCATED */
    bytes[size] = 0;                      /* GUILTY */
    ckfree((char *)bytes);
    return 0;
}
