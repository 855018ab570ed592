// Dozens of exit handlers, fork handlers and thread keys exist before the first allocation.
// library: many_handlers.c
#include "../common.h"

extern int handlers_registered;

static void *work(void *unused)
{
    churn(10);
    return unused;
}

int main(void)
{
    join_thread(start_thread(work, NULL));
    printf("%d handlers\n", handlers_registered);
    return 0;
}
