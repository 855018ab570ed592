// A large packet is lost.
// kind: leak
// leak: direct
#include "bug.h"

static SEPARATE void render(void)
{
    char *frame = OPAQUE(malloc(8 << 20)); /* ALLOCATED GUILTY */
    BUG_OR_FIX(USE(frame), free(frame));
}

int main(void)
{
    render();
    return 0;
}
