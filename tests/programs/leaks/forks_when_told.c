// Keeps a heap that takes a while to count. For each line of input, it starts a daemon that prints its pid.
#include "../common.h"

int main(void)
{
    static void **list;
    for (int i = 0; i < 1 << 21; i++) {
        void **node = filled_block(16, 0);
        *node = list;
        list = node;
    }
    dprintf(STDOUT_FILENO, "ready\n");
    for (char line; read(STDIN_FILENO, &line, 1) == 1;) {
        pid_t child = fork();
        if (!child && fork())
            _exit(0);
        if (!child) {
            dprintf(STDOUT_FILENO, "%d\n", getpid());
            sleep_forever();
        }
        expect_success(child);
    }
    USE(list);
}
