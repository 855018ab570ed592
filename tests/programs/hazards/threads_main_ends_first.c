// The main thread ends, and the process exits with its last thread.
#include "../common.h"

char *kept;

static void *outlive(void *main_thread)
{
    join_thread(*(pthread_t *)main_thread);
    churn(50);
    puts("last thread");
    return NULL;
}

int main(void)
{
    static pthread_t self;
    self = pthread_self();
    kept = malloc(100);
    start_thread(outlive, &self);
    pthread_exit(NULL);
}
