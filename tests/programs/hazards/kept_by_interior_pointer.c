// The only pointers lead into the middle of packets, to a last byte, and to an empty packet.
#include "../common.h"

char *kept[4];

static SEPARATE void keep(void)
{
    kept[0] = (char *)OPAQUE(malloc(100)) + 50;
    kept[1] = (char *)OPAQUE(malloc(100)) + 99;
    kept[2] = (char *)OPAQUE(malloc(8 << 20)) + (5 << 20);
    kept[3] = malloc(OPAQUE(0));
}

int main(void)
{
    keep();
    scrub_stack();
    return 0;
}
