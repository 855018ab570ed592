// Compilers turn the assignment of a large struct into memcpy, also when both sides are the same.
#include "../common.h"

struct table {
    char cells[20000];
};

int main(void)
{
    struct table *table = filled_block(sizeof *table, 't');
    *OPAQUE(table) = *OPAQUE(table);
    CHECK(all_bytes_are(table, sizeof *table, 't'));
    free(table);
    return 0;
}
