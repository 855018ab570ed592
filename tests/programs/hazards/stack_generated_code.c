// malloc is called from generated code, directly and through a compiled function.
#include "generated_code.h"

static void *allocate(size_t size)
{
    return filled_block(size, 1);
}

int main(void)
{
    generated_call *call = generate_call();
    for (int i = 0; i < 10; i++) {
        free(call(100, malloc));
        free(call(100, allocate));
    }
    return 0;
}
