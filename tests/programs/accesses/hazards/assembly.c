/* What only hand-written code does. Each function takes the numbers and an index into them. */
// with: assembly.S
#include "../stray.h"

typedef long function(volatile int *numbers, long index);
function through_one_slot, with_cold_part, keeps_flags, keeps_vectors, fills_red_zone, switches_stacks,
    has_table_inside, returns_carry;

int main(void)
{
    function *all[] = {through_one_slot, with_cold_part,  keeps_flags,      keeps_vectors,
                       fills_red_zone,   switches_stacks, has_table_inside, returns_carry};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        volatile int *numbers = new_numbers();
        numbers[1] = (int)0xdbdbdbdb; /* looks like a guard, so the library is asked */
        printf("%lx\n", all[i](numbers, last_index()));
    }
    return 0;
}
