// The second of two buffers is one byte shorter than its entry says.
// kind: out-of-bounds
// call: writev
// access: read
// offset: 5
#include "bug.h"

#include <sys/uio.h>

int main(void)
{
    char *body = OPAQUE(calloc(5, 1)); /* ALLOCATED */
    struct iovec parts[] = {{"head", 4}, {body, BUG_OR_FIX(6, 5)}};
    USE(writev(STDOUT_FILENO, parts, 2)); /* GUILTY FOUND */
    free(body);
    return 0;
}
