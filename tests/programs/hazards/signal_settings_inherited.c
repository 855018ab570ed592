// Blocks SIGSEGV and ignores SIGTRAP. Each program that it starts finds them so, with the preload or without.
// native: the emulator cannot start its own kind of program
#include "../common.h"

#include <spawn.h>

static bool are_as_set(void)
{
    sigset_t blocked;
    struct sigaction action;
    return sigprocmask(SIG_BLOCK, NULL, &blocked) == 0 && sigismember(&blocked, SIGSEGV) &&
           sigaction(SIGTRAP, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

int main(int count, char **words)
{
    if (count > 1)
        return !are_as_set();
    sigset_t fault = {0};
    sigaddset(&fault, SIGSEGV);
    sigprocmask(SIG_BLOCK, &fault, NULL);
    signal(SIGTRAP, SIG_IGN);
    char *again[] = {words[0], "again", NULL};
    for (int is_bare = 0; is_bare < 2; is_bare++) {
        char **variables = is_bare ? again + 2 : environ;
        pid_t child;
        CHECK(posix_spawn(&child, *again, NULL, NULL, again, variables) == 0);
        expect_success(child);
        if (!(child = fork()))
            _exit(execve(*again, again, variables));
        expect_success(child);
    }
    CHECK(system("kill -TRAP $$") == 0 && pclose(popen("kill -TRAP $$", "r")) == 0);
    CHECK(execv("/no such program", again) != 0 && errno == ENOENT && are_as_set());
    free(filled_block(1, 0));
}
