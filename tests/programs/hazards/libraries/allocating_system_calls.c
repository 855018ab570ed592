// A preload whose mmap and open allocate, as those of tracers and sandboxes do.
#include "../../common.h"

#include <stdarg.h>
#include <sys/syscall.h>

/* The parameters are named as in libc's headers. */
void *mmap(void *addr, size_t len, int prot, int flags, int fd, off_t offset)
{
    churn(2);
    return (void *)syscall(SYS_mmap, addr, len, prot, flags, fd, offset);
}

int open(const char *file, int oflag, ...)
{
    va_list rest;
    va_start(rest, oflag);
    int mode = oflag & O_CREAT ? va_arg(rest, int) : 0;
    va_end(rest);
    char *copy = strdup(file);
    int descriptor = (int)syscall(SYS_openat, AT_FDCWD, copy, oflag, mode);
    free(copy);
    return descriptor;
}
