/* What a program asks of the leak check, through LeakSanitizer's interface. */
#pragma once

#include "track/call.h"

/* For the live packet that holds this address, if any. */
void leak_hooks_ignore(const void *address);

/* Every mapping is searched as it is, so only a region in the heap needs anything done. */
void leak_hooks_add_region(const void *begin);
void leak_hooks_remove_region(const void *begin);

/* With 1, the packets that this thread allocates are roots until it calls with -1. */
void leak_hooks_root_new_packets(int change);

/* Both report leaks now. The first says whether there were any. The second stands for the check at exit, and
 * returns the status that EXIT_CODE asks for, or 0. */
bool leak_hooks_check(struct call *call);
int leak_hooks_check_for_good(struct call *call);

/* Runs code of the program's, so hold no lock. */
bool leak_hooks_want_last_check(void);
