// The loader runs the constructors of linked libraries before that of a preload.
#include "../../common.h"

char *early_block;
static char *until_the_end;

static __attribute__((constructor)) void start(void)
{
    free(OPAQUE(NULL));
    churn(20);
    early_block = filled_block(100, 'e');
    until_the_end = filled_block(100, 'u');
}

static __attribute__((destructor)) void finish(void)
{
    CHECK(all_bytes_are(until_the_end, 100, 'u'));
    free(until_the_end);
    churn(20);
}
