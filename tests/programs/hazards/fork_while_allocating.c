// Other threads are inside the allocator at each fork, and the child allocates.
#include "../common.h"

int main(void)
{
    static bool stop;
    pthread_t threads[3];
    for (int i = 0; i < 3; i++)
        threads[i] = start_thread(churn_until, &stop);
    for (int i = 0; i < 20; i++) {
        void *inherited = filled_block(100, 'i');
        pid_t child = fork();
        CHECK(all_bytes_are(inherited, 100, 'i'));
        free(inherited);
        if (child == 0) {
            churn(50);
            free(filled_block(1 << 20, 1));
            _exit(0);
        }
        expect_success(child);
    }
    raise_flag(&stop);
    for (int i = 0; i < 3; i++)
        join_thread(threads[i]);
    return 0;
}
