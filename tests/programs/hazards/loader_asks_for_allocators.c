// Asks which allocator is there, as folly and Abseil do.
#include "../common.h"

void sdallocx(void *block, size_t size, int flags) __attribute__((weak));
size_t nallocx(size_t size, int flags) __attribute__((weak));

int main(void)
{
    churn(10);
    CHECK(!sdallocx && !nallocx);
    CHECK(!dlsym(RTLD_DEFAULT, "mallocx") && !dlsym(RTLD_DEFAULT, "tc_malloc") &&
          !dlsym(RTLD_DEFAULT, "mi_free"));
}
