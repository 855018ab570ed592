// Only the two basic operators are replaced, and they add a header. The other forms must end up in them.
// flags: -std=c++17 -fsized-deallocation
#include "operator_forms.h"

enum { HEADER = 16 };
static int news, deletes;

SEPARATE void *operator new(size_t size)
{
    news++;
    return static_cast<char *>(filled_block(HEADER + size, 'h')) + HEADER;
}

SEPARATE void operator delete(void *object) noexcept
{
    deletes++;
    char *block = static_cast<char *>(object) - HEADER;
    CHECK(all_bytes_are(block, HEADER, 'h'));
    free(block);
}

int main()
{
    use_every_operator();
    printf("%d news, %d deletes\n", news, deletes);
    return 0;
}
