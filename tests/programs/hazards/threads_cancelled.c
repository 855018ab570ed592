// malloc and free are no cancellation points, and a cancelled read unwinds through our wrapper.
#include "../common.h"

static bool survived;

static void *allocate_with_cancel_pending(void *unused)
{
    pthread_cancel(pthread_self());
    churn(50);
    raise_flag(&survived);
    pthread_testcancel();
    return unused;
}

static void *read_for_ever(void *descriptor)
{
    char *buffer = malloc(100);
    pthread_cleanup_push(free, buffer);
    USE(read(*(int *)descriptor, buffer, 100));
    pthread_cleanup_pop(1);
    return NULL;
}

int main(void)
{
    CHECK(join_thread(start_thread(allocate_with_cancel_pending, NULL)) == PTHREAD_CANCELED);
    CHECK(is_raised(&survived));
    int ends[2];
    CHECK(pipe(ends) == 0);
    pthread_t reader = start_thread(read_for_ever, &ends[0]);
    CHECK(pthread_cancel(reader) == 0 && join_thread(reader) == PTHREAD_CANCELED);
    churn(50);
    return 0;
}
