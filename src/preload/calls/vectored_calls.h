/* Lists of buffers, as the kernel takes them. */
#pragma once

#include "base/system/arch.h"

#include <sys/socket.h>
#include <sys/uio.h>

struct buffers {
    const struct iovec *list;
    size_t count;
};

/* Both give an empty list for one that cannot be read: the call must get its error number. */
struct buffers buffers_listed(const struct iovec *list, size_t count);
struct buffers buffers_of_message(const struct msghdr *message);

/* Checks the first `moved` bytes. */
void buffers_check(const char *call_name, enum access access, struct buffers buffers, size_t moved);

/* Lifts their fences before a call, and lowers them when given its name. Returns whether any was lifted. */
bool buffers_move_fences(struct buffers buffers, const char *after_call);
