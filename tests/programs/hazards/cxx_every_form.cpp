// Plain, array, aligned, sized and nothrow forms of new and delete.
// flags: -std=c++17 -fsized-deallocation
#include "operator_forms.h"

int main()
{
    use_every_operator();
    return 0;
}
