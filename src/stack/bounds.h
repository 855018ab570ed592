/* Where the calling thread's own stack lies, found without a lock or a read of /proc. */
#pragma once

#include "base/system/mapping.h"

/* Empty if it cannot be told. The thread may be running on another stack just now. */
struct range stack_bounds_of_this_thread(void);
