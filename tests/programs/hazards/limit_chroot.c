// The program confines itself to an empty folder: no /proc, no symbolizer, not even its own file.
#include "../common.h"

int main(void)
{
    churn(5);
    if (chroot(".") != 0 && (unshare(CLONE_NEWUSER) != 0 || chroot(".") != 0))
        skip_test("chroot is not allowed");
    churn(50);
    puts("confined");
    return 0;
}
