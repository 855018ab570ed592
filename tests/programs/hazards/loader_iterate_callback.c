// One thread allocates while it holds the loader's lock, and waits there for another that allocates.
#include "../common.h"

#include <link.h>

static void *work(void *unused)
{
    churn(10);
    return unused;
}

static int visit(MAYBE_UNUSED struct dl_phdr_info *module, MAYBE_UNUSED size_t size, MAYBE_UNUSED void *data)
{
    churn(10);
    join_thread(start_thread(work, NULL));
    return 0;
}

int main(void)
{
    return dl_iterate_phdr(visit, NULL);
}
