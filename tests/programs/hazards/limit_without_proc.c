// The program starts with no /proc, which it has covered in a mount namespace of its own.
// native: the emulator has threads, which rule out a new user namespace
#include "../common.h"

#include <sys/mount.h>

int main(int argc, char **argv)
{
    if (argc == 1) {
        if ((unshare(CLONE_NEWNS) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) ||
            mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
            mount("none", "/proc", "tmpfs", 0, NULL) != 0)
            skip_test("no mount namespaces");
        CHECK(execl(argv[0], argv[0], "covered", NULL) == 0);
    }
    CHECK(access("/proc/self", F_OK) != 0);
    churn(50);
    puts("no /proc");
    return 0;
}
