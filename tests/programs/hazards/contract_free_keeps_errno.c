// free leaves errno alone, whatever it has to do.
#include "../common.h"

int main(void)
{
    for (size_t size = 1; size < 64 << 20; size *= 3) {
        void *block = OPAQUE(malloc(size));
        errno = EDOM;
        free(OPAQUE(block));
        free(OPAQUE(NULL));
        CHECK(OPAQUE(errno) == EDOM);
    }
    return 0;
}
