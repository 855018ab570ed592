// The only pointers are on the stack of another thread, and in the frame that calls exit.
#include "../common.h"

static bool ready;

static void *hold(MAYBE_UNUSED void *unused)
{
    void *kept = malloc(100);
    USE(&kept);
    scrub_stack();
    raise_flag(&ready);
    sleep_forever();
}

int main(void)
{
    start_thread(hold, NULL);
    wait_for_flag(&ready);
    void *kept = malloc(200);
    USE(&kept);
    scrub_stack();
    exit(0);
}
