#include "preload/calls/raw_calls.h"

#include "preload/calls/call_checks.h"
#include "preload/calls/vectored_calls.h"
#include "preload/next.h"
#include "track/traps/fence_lifting.h"

#include <sys/syscall.h>
#include <unistd.h>

enum { ARGUMENTS = 6 };

enum shape { BUFFER, LIST, MESSAGE };

/* A buffer or a list is followed by its length. */
static const struct transfer {
    short number;
    char name[12];
    uint8_t access, shape, position;
} transfers[] = {
#define TRANSFER(name, access, shape, position)                                                              \
    {                                                                                                        \
        SYS_##name, #name, ACCESS_##access, shape, position                                                  \
    }
    TRANSFER(read, WRITE, BUFFER, 1),       TRANSFER(write, READ, BUFFER, 1),
    TRANSFER(pread64, WRITE, BUFFER, 1),    TRANSFER(pwrite64, READ, BUFFER, 1),
    TRANSFER(recvfrom, WRITE, BUFFER, 1),   TRANSFER(sendto, READ, BUFFER, 1),
    TRANSFER(readv, WRITE, LIST, 1),        TRANSFER(writev, READ, LIST, 1),
    TRANSFER(preadv, WRITE, LIST, 1),       TRANSFER(pwritev, READ, LIST, 1),
    TRANSFER(preadv2, WRITE, LIST, 1),      TRANSFER(pwritev2, READ, LIST, 1),
    TRANSFER(recvmsg, WRITE, MESSAGE, 1),   TRANSFER(sendmsg, READ, MESSAGE, 1),
    TRANSFER(getrandom, WRITE, BUFFER, 0),  TRANSFER(getcwd, WRITE, BUFFER, 0),
    TRANSFER(getdents64, WRITE, BUFFER, 1), TRANSFER(readlinkat, WRITE, BUFFER, 2),
};

static long call(long number, const long argument[ARGUMENTS])
{
    return NEXT(syscall)(number, argument[0], argument[1], argument[2], argument[3], argument[4],
                         argument[5]);
}

static long transfer_checked(const struct transfer *transfer, const long argument[ARGUMENTS])
{
    const long *given = argument + transfer->position;
    struct iovec single = {(void *)given[0], given[1]};
    struct buffers buffers = transfer->shape == BUFFER ? (struct buffers){&single, 1}
                             : transfer->shape == LIST ? buffers_listed(single.iov_base, single.iov_len)
                                                       : buffers_of_message(single.iov_base);
    if (transfer->access == ACCESS_READ) {
        buffers_check(transfer->name, ACCESS_READ, buffers, SIZE_MAX);
        return call(transfer->number, argument);
    }
    bool is_lifted = buffers_move_fences(buffers, NULL);
    long result = call(transfer->number, argument);
    /* On a stream socket, MSG_TRUNC throws the bytes away. */
    long flags = transfer->number == SYS_recvfrom ? given[2] : transfer->number == SYS_recvmsg ? given[1] : 0;
    if (result > 0 && !(flags & MSG_TRUNC))
        buffers_check(transfer->name, ACCESS_WRITE, buffers, result);
    if (is_lifted)
        buffers_move_fences(buffers, transfer->name);
    return result;
}

long raw_call_checked(long number, const long argument[ARGUMENTS])
{
    /* Locks come this way all the time, and name only one aligned word. */
    if (number == SYS_futex)
        return call(number, argument);
    for (size_t i = 0; i < COUNT_OF(transfers); i++)
        if (transfers[i].number == number)
            return transfer_checked(&transfers[i], argument);
    /* Of other calls we do not know what they write. A fence would turn an overflow into EFAULT. */
    bool is_lifted[ARGUMENTS];
    for (int i = 0; i < ARGUMENTS; i++)
        is_lifted[i] = fence_lift((void *)argument[i], SIZE_MAX);
    long result = call(number, argument);
    for (int i = 0; i < ARGUMENTS; i++)
        if (is_lifted[i])
            fence_lower((void *)argument[i], SIZE_MAX, "syscall");
    return result;
}
