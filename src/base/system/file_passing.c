#include "base/system/file_passing.h"

#include "base/compiler.h"
#include "base/system/sys.h"

#include <errno.h>
#include <sys/socket.h>

struct rights {
    size_t length;
    int level, type;
    int file;
};
_Static_assert(sizeof(struct rights) == CMSG_SPACE(sizeof(int)), "it is one control message");

static bool transfer(long call, int socket, struct iovec part, struct rights *rights, int flags)
{
    /* Not the padded size, in which the kernel would find room to pass a second descriptor. */
    struct msghdr header = {.msg_iov = &part,
                            .msg_iovlen = 1,
                            .msg_control = rights,
                            .msg_controllen = rights ? CMSG_LEN(sizeof rights->file) : 0};
    long done;
    while ((done = sys_call(call, socket, &header, flags)) == -EINTR) {
    }
    return done == (long)part.iov_len;
}

bool sys_send_with_file(int socket, const void *message, size_t size, int file)
{
    struct rights rights = {CMSG_LEN(sizeof file), SOL_SOCKET, SCM_RIGHTS, file};
    return transfer(SYS_sendmsg, socket, (struct iovec){without_const(message), size},
                    file < 0 ? NULL : &rights, MSG_NOSIGNAL);
}

bool sys_receive_with_file(int socket, void *message, size_t size, int *file)
{
    struct rights rights = {0};
    bool is_whole =
        transfer(SYS_recvmsg, socket, (struct iovec){message, size}, &rights, MSG_WAITALL | MSG_CMSG_CLOEXEC);
    *file = rights.type == SCM_RIGHTS ? rights.file : -1;
    return is_whole;
}
