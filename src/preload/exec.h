/* The calls that start another program: exec, posix_spawn, system and popen. */
#pragma once

/* As syscall(SYS_execve, ...). */
int exec_system_call(const char *path, char *const *words, char *const *variables);
