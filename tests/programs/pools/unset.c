// Excuses some uses of unset bytes, and asks about others.
// flags: -w
// NOLINTBEGIN(clang-analyzer-*): its faults are meant
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <valgrind/memcheck.h>

#define APART static __attribute__((noipa))

static volatile int sink;

APART void use(int value)
{
    if (value > 7)
        sink++;
}

APART void in_packet(void)
{
    int *numbers = malloc(8 * sizeof *numbers);
    VALGRIND_MAKE_MEM_DEFINED(numbers, 4 * sizeof *numbers);
    if (numbers[1] > 7)
        sink++;
    use(numbers[2]);
    assert(!VALGRIND_CHECK_MEM_IS_DEFINED(numbers, 4 * sizeof *numbers));
    if (numbers[6] > 7) /* BESIDE */
        sink++;
    VALGRIND_MAKE_MEM_UNDEFINED(numbers, sizeof *numbers);
    if (numbers[0] > 7) /* REVOKED */
        sink++;
    free(numbers);
}

APART void in_frame_and_copy(void)
{
    static int copy[4];
    int local[4], *packet = malloc(sizeof copy);
    VALGRIND_MAKE_MEM_DEFINED(local, sizeof local);
    use(local[3]);
    if (local[1] > 7)
        sink++;
    memcpy(copy, packet, sizeof copy);
    free(packet);
    VALGRIND_MAKE_MEM_DEFINED_IF_ADDRESSABLE(copy, sizeof copy);
    use(copy[2]);
}

APART void checked(void)
{
    char *bytes = malloc(32);
    memset(bytes, 1, 16);
    VALGRIND_MAKE_MEM_UNDEFINED(bytes, 4);
    VALGRIND_MAKE_MEM_DEFINED(bytes, 4);
    assert(bytes[0] == 1 && !VALGRIND_CHECK_MEM_IS_DEFINED(bytes, 16));
    assert(VALGRIND_CHECK_MEM_IS_DEFINED(bytes, 32) == (size_t)bytes + 16); /* CHECKED */
    assert(VALGRIND_CHECK_VALUE_IS_DEFINED(bytes[20]));                     /* SHORT */
    free(bytes);
}

APART void in_items(void)
{
    int *slab = malloc(64);
    VALGRIND_MAKE_MEM_NOACCESS(slab, 64);
    VALGRIND_MALLOCLIKE_BLOCK(slab + 4, 16, 0, 0);
    if (slab[5] > 7) /* ITEM */
        sink++;
    VALGRIND_FREELIKE_BLOCK(slab + 4, 0);
    free(slab);
}

int main(void)
{
    in_packet();
    in_frame_and_copy();
    checked();
    in_items();
}
// NOLINTEND(clang-analyzer-*)
