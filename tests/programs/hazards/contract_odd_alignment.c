/* Whether aligned_alloc takes an alignment that is no power of two depends on the libc of the run. */
#include "../common.h"

int main(void)
{
    churn(1);
    for (size_t alignment = 0; alignment <= 48; alignment += 24) {
        errno = 0;
        void *block = OPAQUE(aligned_alloc(OPAQUE(alignment), 96));
        printf("%zu: %s\n", alignment, block ? "granted" : strerror(errno));
        free(block);
    }
}
