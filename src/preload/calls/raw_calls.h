/* The checks of syscall(). */
#pragma once

/* Makes the call through libc. Its buffers are checked as those of read or write are. */
long raw_call_checked(long number, const long argument[6]);
