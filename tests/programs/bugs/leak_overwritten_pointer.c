// A setting is replaced again and again without freeing the old value.
// kind: leak
// leak: direct
#include "bug.h"

char *setting;

static SEPARATE void set(const char *value)
{
    BUG_OR_FIX(, free(setting));
    setting = strdup(value); /* ALLOCATED GUILTY */
}

int main(void)
{
    for (int i = 0; i < 100; i++)
        set("value");
    return 0;
}
