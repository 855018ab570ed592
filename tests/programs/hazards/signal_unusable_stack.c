// Has an alternate signal stack that is gone, and no handler that would use it. Signals end it as themselves.
#include "../common.h"

int main(void)
{
    const int numbers[] = {SIGTERM, SIGHUP, SIGINT};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        pid_t child = fork();
        if (!child) {
            stack_t stack = {mmap(NULL, 1 << 16, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 0, 1 << 16};
            CHECK(sigaltstack(&stack, NULL) == 0);
            free(filled_block(1, 0));
            raise(numbers[i]);
        }
        int status;
        CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status) && WTERMSIG(status) == numbers[i]);
    }
}
