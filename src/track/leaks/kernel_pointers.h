/* Pointers that the program has given to the kernel, which will hand them back. */
#pragma once

#include "track/leaks/marks.h"

/* The data of epoll entries and of timers, and this thread's signal stack. */
void kernel_pointers_follow(struct marks *marks);
