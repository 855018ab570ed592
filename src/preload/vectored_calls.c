/* Checked I/O on lists of buffers. */
#include "base/options.h"
#include "preload/call_checks.h"
#include "preload/next.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/uio.h>

/* The list is only read after a call that succeeded, or under WATCH: a bad one must get its error number. */
struct buffers {
    const struct iovec *list;
    size_t count;
};

static void check(const char *call_name, enum access access, struct buffers buffers, size_t moved)
{
    for (size_t i = 0; i < buffers.count && moved && options.check_calls; i++) {
        size_t length = smaller(buffers.list[i].iov_len, moved);
        (void)TOUCHES(access, buffers.list[i].iov_base, length);
        moved -= length;
    }
}

static bool lift_fences(struct buffers buffers)
{
    bool any = false;
    for (size_t i = 0; buffers.list && buffers.count <= UIO_MAXIOV && i < buffers.count; i++)
        any |= access_lift_fence(buffers.list[i].iov_base, buffers.list[i].iov_len);
    return any;
}

#define VECTORED(name, access, parameters, arguments, buffers)                                               \
    INTERPOSE(ssize_t, checked_##name, #name, parameters)                                                    \
    {                                                                                                        \
        bool watches = options.watch.number || options.watch.stack_hash;                                     \
        bool is_lifted = (access) == ACCESS_WRITE && watches && lift_fences(buffers);                        \
        ssize_t result = NEXT_AS(checked_##name, #name) arguments;                                           \
        if (result > 0)                                                                                      \
            check(#name, access, buffers, result);                                                           \
        for (size_t i = 0; is_lifted && i < (buffers).count; i++)                                            \
            access_lower_fence((buffers).list[i].iov_base, #name);                                           \
        return result;                                                                                       \
    }

#define LISTED ((struct buffers){list, count})
#define IN_MESSAGE(is_copied)                                                                                \
    (message && (is_copied) ? (struct buffers){message->msg_iov, message->msg_iovlen} : (struct buffers){0})

#define WITH_OFFSET(name, access)                                                                            \
    VECTORED(name, access, (int file, const struct iovec *list, int count, off_t at),                        \
             (file, list, count, at), LISTED)

VECTORED(readv, ACCESS_WRITE, (int file, const struct iovec *list, int count), (file, list, count), LISTED)
VECTORED(writev, ACCESS_READ, (int file, const struct iovec *list, int count), (file, list, count), LISTED)
WITH_OFFSET(preadv, ACCESS_WRITE)
WITH_OFFSET(preadv64, ACCESS_WRITE)
WITH_OFFSET(pwritev, ACCESS_READ)
WITH_OFFSET(pwritev64, ACCESS_READ)
VECTORED(recvmsg, ACCESS_WRITE, (int file, struct msghdr *message, int flags), (file, message, flags),
         IN_MESSAGE(!(flags & MSG_TRUNC)))
VECTORED(sendmsg, ACCESS_READ, (int file, const struct msghdr *message, int flags), (file, message, flags),
         IN_MESSAGE(true))
