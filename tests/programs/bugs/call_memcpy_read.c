// A reply is copied with the length that the request claimed.
// kind: out-of-bounds
// call: memcpy
// access: read
// offset: 16
#include "bug.h"

int main(void)
{
    char reply[256];
    char *payload = OPAQUE(calloc(1, 16));               /* ALLOCATED */
    memcpy(reply, payload, OPAQUE(BUG_OR_FIX(200, 16))); /* GUILTY FOUND */
    USE(reply);
    free(payload);
    return 0;
}
