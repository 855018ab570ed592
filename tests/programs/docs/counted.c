#include <ckalloc.h>

int main(void)
{
    ck_memory("tag parser");
    char *token = ckalloc(24);
    ck_validate_all_memory(__FILE__, __LINE__);
    ck_dump_active_memory(NULL);
    ckfree(token);
    return 0;
}
