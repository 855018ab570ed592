// Locks small secrets, and then all its memory, under limits that leave it room.
// native: the emulator's own memory would count
#include "../common.h"

#include <sys/resource.h>

enum { SECRETS = 100, NOBODY = 65534 };

static void limit_to(rlim_t bytes)
{
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_MEMLOCK, &limit) == 0);
    limit.rlim_cur = bytes;
    if (setrlimit(RLIMIT_MEMLOCK, &limit) != 0)
        skip_test("too little memory may be locked");
}

static bool is_locked(void *byte)
{
    void *page = (void *)((uintptr_t)byte & -sysconf(_SC_PAGESIZE));
    return msync(page, 1, MS_INVALIDATE) != 0 && errno == EBUSY;
}

static void lock_secrets(void)
{
    static char key[10000];
    void *secrets[SECRETS];
    limit_to(64 << 10);
    for (int i = 0; i < SECRETS; i++)
        secrets[i] = filled_block(20 + i, 1);
    for (int i = 0; i < SECRETS; i++)
        CHECK(mlock(secrets[i], 20 + i) == 0 && (i || is_locked(secrets[i])));
    CHECK(mlock(key, sizeof key) == 0 && is_locked(key));
    void *large = filled_block(100000, 1);
    CHECK(mlock(large, 100000) != 0 && errno == ENOMEM);
    free(large);
    for (int i = 0; i < SECRETS; i++) {
        CHECK(munlock(secrets[i], 20 + i) == 0);
        free(secrets[i]);
    }
}

static void lock_all(void)
{
    int local = 0;
    CHECK(mlockall(MCL_CURRENT) != 0 && errno == ENOMEM);
    limit_to(8 << 20);
    CHECK(mlockall(MCL_CURRENT | MCL_FUTURE) == 0 && is_locked(&local));
    for (int i = 0; i < 20; i++) {
        churn(2000);
        free(filled_block(3 << 20, 1));
    }
    char *later = mmap(NULL, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(later != MAP_FAILED && is_locked(later));
    CHECK(munlockall() == 0 && !is_locked(later));
}

int main(void)
{
    if (getuid() == 0 && setuid(NOBODY) != 0)
        skip_test("root has no limit, and cannot become another user");
    lock_secrets();
    lock_all();
}
