/* A process as it introduces itself. */
#pragma once

struct new_process {
    long long pid, parent; /* as it sees them, which may be in another namespace */
    char *const *command;
    char *const *environment;
};
