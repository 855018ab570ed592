/* close_range, as the program may also make it through syscall. */
#pragma once

int closing_range(unsigned first, unsigned last, int flags);
