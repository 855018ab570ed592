/* Stands in for Tcl 9, which Debian 12 lacks, as far as sizes go: as a library with -DLIBRARY, or else as a
 * program that asks it for more than 4 GiB. */
#include <stdio.h>
#include <stdlib.h>

void *Tcl_AttemptAlloc(size_t size);
void Tcl_Free(void *pointer);

#ifdef LIBRARY
void Tcl_GetVersion(int *major, int *minor, int *patch, int *type)
{
    (void)minor, (void)patch, (void)type;
    *major = 9;
}

void *Tcl_AttemptAlloc(size_t size)
{
    return malloc(size);
}

__attribute__((weak)) void TclpFree(void *pointer)
{
    free(pointer);
}

void Tcl_Free(void *pointer)
{
    TclpFree(pointer);
}
#else
int main(void)
{
    void *block = Tcl_AttemptAlloc(((size_t)1 << 32) + 5);
    if (!block) {
        puts("cannot map 4 GiB");
        return 77;
    }
    Tcl_Free(block);
    return 0;
}
#endif
