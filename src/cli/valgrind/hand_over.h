/* What ckalloc cannot do goes to the real Valgrind. */
#pragma once

/* Replaces this process with the first one in PATH and says so, or refuses if there is none. */
_Noreturn void hand_over(char **argv, const char *reason);
