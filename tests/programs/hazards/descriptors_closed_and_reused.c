// The program closes all descriptors above 2 and takes their numbers for a file that must stay empty.
#include "../common.h"

#include <sys/resource.h>
#include <sys/stat.h>

static SEPARATE void allocate_from_new_site(void)
{
    churn(5);
}

int main(void)
{
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    int end = limit.rlim_cur < 4096 ? (int)limit.rlim_cur : 4096;
    churn(5);
    for (int descriptor = 3; descriptor < end; descriptor++)
        close(descriptor);

    int file = open("private", O_RDWR | O_CREAT | O_TRUNC, 0600);
    printf("first free descriptor %d\n", file);
    /* A few stay free, so that the log can be opened again. */
    for (int descriptor = 20; descriptor < end; descriptor++)
        CHECK(dup2(file, descriptor) == descriptor);
    for (int descriptor = 4; descriptor < 10; descriptor++)
        CHECK(dup2(file, descriptor) == descriptor);
    allocate_from_new_site();

    struct stat status;
    for (int descriptor = 3; descriptor < end; descriptor++)
        if (descriptor < 10 || descriptor >= 20)
            CHECK(fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0);
    return 0;
}
