// A freed packet is written to, and the program then frees enough to push it out of quarantine.
// kind: use-after-free
// call: free
// offset: 5
#include "bug.h"

int main(void)
{
    char *message = OPAQUE(malloc(100)); /* ALLOCATED */
    BUG_OR_FIX(free(OPAQUE(message)), ); /* FREED */
    message[5] = '!';                    /* GUILTY */
    for (int i = 0; i < 200000; i++) {
        char *other = OPAQUE(malloc(100));
        free(other); /* FOUND */
    }
    BUG_OR_FIX(, free(message));
    return 0;
}
