/* Checked I/O on lists of buffers, and on messages. */
#include "preload/calls/vectored_calls.h"

#include "preload/calls/call_checks.h"
#include "preload/calls/observed.h"
#include "preload/next.h"
#include "track/call.h"
#include "track/traps/fence_lifting.h"

#include <limits.h>

void buffers_check(const char *call_name, enum access access, struct buffers buffers, size_t moved)
{
    for (size_t i = 0; i < buffers.count && moved && options.check_calls; i++) {
        size_t length = smaller(buffers.list[i].iov_len, moved);
        (void)TOUCHES(access, buffers.list[i].iov_base, length);
        if (access == ACCESS_WRITE)
            (void)HAS_SET(buffers.list[i].iov_base, length);
        moved -= length;
    }
}

static bool can_read(const void *pointer, size_t length)
{
    uintptr_t first = (uintptr_t)pointer;
    size_t room = access_room(pointer);
    if (room != NOT_HEAP)
        return length <= room;
    return (range_holds(own_stack, first) && first >= (uintptr_t)&first && length <= own_stack.end - first) ||
           (address_is_readable(first) && address_is_readable(first + length - 1));
}

struct buffers buffers_listed(const struct iovec *list, size_t count)
{
    return (struct buffers){list,
                            count && count <= UIO_MAXIOV && can_read(list, count * sizeof *list) ? count : 0};
}

struct buffers buffers_of_message(const struct msghdr *message)
{
    return can_read(message, sizeof *message) ? buffers_listed(message->msg_iov, message->msg_iovlen)
                                              : (struct buffers){0};
}

/* These lift fences before a call, and lower them when given its name. They return whether any was lifted. */
static bool move_fence(const void *pointer, size_t length, const char *after_call)
{
    if (after_call)
        fence_lower(pointer, length, after_call);
    return !after_call && fence_lift(pointer, length);
}

bool buffers_move_fences(struct buffers buffers, const char *after_call)
{
    bool any = false;
    for (size_t i = 0; i < buffers.count; i++)
        any |= move_fence(buffers.list[i].iov_base, buffers.list[i].iov_len, after_call);
    return any;
}

/* After a call that succeeded, which shows the message to be readable. */
static struct buffers buffers_of(const struct msghdr *message)
{
    return (struct buffers){message->msg_iov, message->msg_iovlen};
}

static bool move_message_fences(const struct msghdr *message, const char *after_call)
{
    if (!can_read(message, sizeof *message))
        return false;
    bool any = buffers_move_fences(buffers_listed(message->msg_iov, message->msg_iovlen), after_call);
    const void *filled[] = {message, message->msg_name, message->msg_control};
    for (size_t i = 0; i < COUNT_OF(filled); i++)
        any |= move_fence(filled[i], SIZE_MAX, after_call);
    return any;
}

static bool move_batch_fences(const struct mmsghdr *messages, unsigned count, const char *after_call)
{
    bool any = false;
    for (size_t i = 0; i < smaller(count, UIO_MAXIOV); i++)
        any |= move_message_fences(&messages[i].msg_hdr, after_call);
    return any;
}

static bool move_datagram_fences(const void *to, size_t n, const void *peer, const void *length,
                                 const char *after_call)
{
    bool any = move_fence(to, n, after_call);
    any |= move_fence(peer, SIZE_MAX, after_call);
    any |= move_fence(length, SIZE_MAX, after_call);
    return any;
}

#define RECEIVES(type, name, shown, parameters, arguments, checks, move_fences, ...)                         \
    INTERPOSE(type, checked_##name, #name, parameters)                                                       \
    {                                                                                                        \
        const char *const call_name = shown;                                                                 \
        bool is_lifted = move_fences(__VA_ARGS__, NULL);                                                     \
        type result = NEXT_AS(checked_##name, #name) arguments;                                              \
        if (result > 0 && options.check_calls)                                                               \
            (checks);                                                                                        \
        if (is_lifted)                                                                                       \
            move_fences(__VA_ARGS__, call_name);                                                             \
        return result;                                                                                       \
    }

/* Before the call: once the bytes have arrived, the thread that received them may free the buffers. */
#define SENDS(name, parameters, arguments, buffers)                                                          \
    INTERPOSE(ssize_t, checked_##name, #name, parameters)                                                    \
    {                                                                                                        \
        if (options.check_calls)                                                                             \
            buffers_check(#name, ACCESS_READ, buffers, SSIZE_MAX);                                           \
        static __typeof__(checked_##name) *next;                                                             \
        if (!load_relaxed(&next))                                                                            \
            store_relaxed(&next, (__typeof__(next))observed_or_next(#name));                                 \
        return next arguments;                                                                               \
    }

#define LISTED buffers_listed(list, count)
#define LIST_CALLS(read_name, write_name, parameters, arguments)                                             \
    RECEIVES(ssize_t, read_name, #read_name, parameters, arguments,                                          \
             buffers_check(call_name, ACCESS_WRITE, (struct buffers){list, count}, result),                  \
             buffers_move_fences, LISTED)                                                                    \
    SENDS(write_name, parameters, arguments, LISTED)

#define LIST int file, const struct iovec *list, int count
LIST_CALLS(readv, writev, (LIST), (file, list, count))
LIST_CALLS(preadv, pwritev, (LIST, off_t at), (file, list, count, at))
LIST_CALLS(preadv64, pwritev64, (LIST, off_t at), (file, list, count, at))
LIST_CALLS(preadv2, pwritev2, (LIST, off_t at, int flags), (file, list, count, at, flags))
LIST_CALLS(preadv64v2, pwritev64v2, (LIST, off_t at, int flags), (file, list, count, at, flags))

/* On a stream socket, MSG_TRUNC throws the bytes away. */
static void check_received(const char *call_name, struct buffers buffers, size_t moved, int flags)
{
    buffers_check(call_name, ACCESS_WRITE, buffers, flags & MSG_TRUNC ? 0 : moved);
}

static void check_batch(const char *call_name, const struct mmsghdr *messages, int count, int flags)
{
    for (int i = 0; i < count; i++)
        check_received(call_name, buffers_of(&messages[i].msg_hdr), messages[i].msg_len, flags);
}

SENDS(sendmsg, (int file, const struct msghdr *message, int flags), (file, message, flags),
      buffers_of_message(message))
RECEIVES(ssize_t, recvmsg, "recvmsg", (int file, struct msghdr *message, int flags), (file, message, flags),
         check_received(call_name, buffers_of(message), result, flags), move_message_fences, message)
RECEIVES(int, recvmmsg, "recvmmsg",
         (int file, struct mmsghdr *messages, unsigned count, int flags, void *wait),
         (file, messages, count, flags, wait), check_batch(call_name, messages, result, flags),
         move_batch_fences, messages, count)

#define FROM_PEER(name, parameters, arguments)                                                               \
    RECEIVES(ssize_t, name, "recvfrom", parameters, arguments,                                               \
             check_received(call_name, (struct buffers){&(struct iovec){to, n}, 1}, result, flags),          \
             move_datagram_fences, to, n, peer, length)

FROM_PEER(recvfrom, (int file, char *to, size_t n, int flags, void *peer, void *length),
          (file, to, n, flags, peer, length))
FROM_PEER(__recvfrom_chk, (int file, char *to, size_t n, size_t bound, int flags, void *peer, void *length),
          (file, to, n, bound, flags, peer, length))
