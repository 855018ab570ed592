/* A gate on a program in which the library cannot give the verdict, so that the command must. */
#pragma once

/* Runs it as a child. With --only it may be a mere launcher: then `marker` is gone if some process
 * matched. */
_Noreturn void unreachable_run(const char *path, char *const *arguments, const char *obstacle,
                               const char *marker);
