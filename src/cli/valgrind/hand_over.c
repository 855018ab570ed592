#include "cli/valgrind/hand_over.h"

#include "base/compiler.h"
#include "cli/launch/program.h"
#include "cli/valgrind/settings.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A script called valgrind may lead back here, with the same arguments. */
#define LOOP_VARIABLE "VALGRIND_FROM_CKALLOC"

static bool is_real(const char *path)
{
    char *target = realpath(path, NULL);
    bool is_other = target && strcmp(base_name(target), "ckalloc-valgrind") != 0;
    free(target);
    return is_other;
}

void hand_over(char **argv, const char *reason)
{
    uint64_t hash = 0;
    for (char **word = argv + 1; *word; word++)
        hash = hash_string(hash, *word);
    char *mark = formatted("%lx", hash);
    const char *earlier = getenv(LOOP_VARIABLE);
    char *path = earlier && strcmp(earlier, mark) == 0 ? NULL : program_on_path("valgrind", is_real);
    if (!path)
        fail(STATUS_REFUSED, "not checked: %s, and PATH has no Valgrind to hand over to", reason);
    say("%s; handing over to %s", reason, path);
    setenv(LOOP_VARIABLE, mark, true);
    argv[0] = path;
    program_execute(path, argv, environ);
}
