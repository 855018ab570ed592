/* Go's runtime ends a process by a system call of its own, which no wrapper sees. */
#pragma once

/* If the program is written in Go, has that call ask `last_check` for the status first. */
void go_exit_divert(int (*last_check)(int status));
