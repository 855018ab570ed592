// new is replaced by malloc, and the program relies on the default delete calling free.
// flags: -std=c++17 -fsized-deallocation
#include "operator_forms.h"

static int news;

SEPARATE void *operator new(size_t size) // NOLINT(misc-new-delete-overloads): the point of the test
{
    news++;
    return filled_block(size + 1, 0);
}

int main()
{
    use_every_operator();
    printf("%d news\n", news);
    return 0;
}
