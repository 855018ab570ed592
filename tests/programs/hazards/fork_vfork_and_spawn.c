// Children that share the parent's memory until they exec or exit.
// native: the shell cannot load a preload of another architecture
#include "../common.h"

#include <spawn.h>

static SEPARATE int status_of_vfork(const char *path)
{
    pid_t child = vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork)
    if (child == 0) {
        execl(path, path, NULL);
        _exit(3);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child);
    return status;
}

int main(void)
{
    void *kept = filled_block(100, 'k');
    printf("%d\n", status_of_vfork("/bin/true"));
    printf("%d\n", status_of_vfork("/no/such/program"));
    churn(10);

    pid_t child;
    char *words[] = {"true", NULL};
    CHECK(posix_spawnp(&child, "true", NULL, NULL, words, environ) == 0);
    expect_success(child);
    CHECK(posix_spawn(&child, "/no/such/program", NULL, NULL, words, environ) == ENOENT);
    printf("%d\n", system("exit 4"));
    FILE *output = popen("echo hello", "r");
    CHECK(output && fgetc(output) == 'h' && pclose(output) == 0);
    CHECK(all_bytes_are(kept, 100, 'k'));
    free(kept);
    return 0;
}
