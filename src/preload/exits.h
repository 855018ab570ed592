/* The ways in which a process ends by its own choice: exit, _exit and exec. */
#pragma once

void exits_start(void);
