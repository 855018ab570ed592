#include "cli/find/children.h"

#include "cli/common/xalloc.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>

struct children children_now(void)
{
    struct children children = {0};
    FILE *file = fopen("/proc/thread-self/children", "re");
    char *word = NULL;
    for (size_t capacity = 0; file && getdelim(&word, &capacity, ' ', file) > 0;) {
        children.pids = with_room(children.pids, children.count, sizeof *children.pids);
        children.pids[children.count++] = (int)strtol(word, NULL, 10);
    }
    free(word);
    if (file)
        fclose(file);
    return children;
}

static bool is_among(struct children children, int pid)
{
    for (size_t i = 0; i < children.count; i++)
        if (children.pids[i] == pid)
            return true;
    return false;
}

bool children_any_but(struct children unrelated)
{
    struct children present = children_now();
    /* Without the list, any of them may be the program's. */
    bool any = !unrelated.count;
    for (size_t i = 0; i < present.count; i++)
        any |= !is_among(unrelated, present.pids[i]);
    free(present.pids);
    return any;
}

void children_end_all_but(struct children spared)
{
    for (bool ended_one = true; ended_one;) {
        ended_one = false;
        struct children present = children_now();
        for (size_t i = 0; i < present.count; i++) {
            int pid = present.pids[i];
            /* Where /proc is another namespace's, its numbers name no children of ours. */
            if (pid > 0 && !is_among(spared, pid) && waitpid(pid, NULL, WNOHANG) == 0 &&
                kill(pid, SIGKILL) == 0)
                ended_one |= waitpid(pid, NULL, 0) == pid;
        }
        free(present.pids);
    }
}
