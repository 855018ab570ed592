// A list of buffers that cannot be read gets the kernel's error number.
#include "../common.h"

#include <sys/socket.h>
#include <sys/uio.h>

int main(void)
{
    churn(1);
    int ends[2];
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    void *nowhere = OPAQUE((void *)16);
    CHECK(writev(ends[0], nowhere, 1) == -1 && errno == EFAULT);
    CHECK(readv(ends[0], nowhere, 1) == -1 && errno == EFAULT);
    CHECK(sendmsg(ends[0], nowhere, 0) == -1 && errno == EFAULT);
    CHECK(sendmsg(ends[0], &(struct msghdr){.msg_iov = nowhere, .msg_iovlen = 1}, 0) == -1 &&
          errno == EFAULT);
    return 0;
}
