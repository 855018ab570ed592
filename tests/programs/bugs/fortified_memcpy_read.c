// The compiler knows only the target's size, so __memcpy_chk lets the over-read pass.
// kind: out-of-bounds
// access: read
// offset: 16
// flags: -D_FORTIFY_SOURCE=2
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
