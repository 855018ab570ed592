// delete is replaced by free, and the program relies on the default new calling malloc.
// flags: -std=c++17 -fsized-deallocation
#include "operator_forms.h"

static int deletes;

SEPARATE void
operator delete(void *object) noexcept // NOLINT(misc-new-delete-overloads): the point of the test
{
    deletes++;
    free(object);
}

int main()
{
    use_every_operator();
    printf("%d deletes\n", deletes);
    return 0;
}
