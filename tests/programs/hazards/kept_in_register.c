// The only pointer is in a register of a running thread.
#include "../common.h"

static bool ready;

static SEPARATE uintptr_t allocate_inverted(void)
{
    return OPAQUE(~(uintptr_t)malloc(100));
}

static void *spin(MAYBE_UNUSED void *unused)
{
    uintptr_t inverted = allocate_inverted();
    scrub_stack();
    uintptr_t pointer = OPAQUE(~inverted);
    for (;;) {
        USE(pointer);
        raise_flag(&ready);
    }
}

int main(void)
{
    start_thread(spin, NULL);
    wait_for_flag(&ready);
    return 0;
}
