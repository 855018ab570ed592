/* Puts a jump at the start of a function, as a mocking library does, and takes it away again. */
// notice: the program changes its code
#include "../stray.h"

static SEPARATE int real(volatile int *numbers)
{
    return numbers[1] + numbers[2];
}

static SEPARATE int mock(volatile int *numbers)
{
    return numbers[7];
}

static SEPARATE void overwrite(void *code, const void *bytes, void *old)
{
    void *page = (void *)((uintptr_t)code & ~4095UL);
    CHECK(mprotect(page, 8192, PROT_READ | PROT_WRITE | PROT_EXEC) == 0);
    memcpy(old, code, 5);
    memcpy(code, bytes, 5);
}

int main(void)
{
    volatile int *numbers = new_numbers();
    unsigned char jump[5] = {0xe9}, old[5];
    int32_t distance = (int32_t)((uintptr_t)mock - (uintptr_t)real - sizeof jump);
    memcpy(jump + 1, &distance, sizeof distance);
    printf("%d\n", real(numbers));
    overwrite(real, jump, old);
    printf("%d\n", real(numbers));
    overwrite(real, old, jump);
    printf("%d\n", real(numbers));
    USE(new_numbers()[last_index()]); /* STRAY */
    return 0;
}
