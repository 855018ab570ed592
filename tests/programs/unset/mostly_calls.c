/* Its one variable shows in so few instructions that the function looks optimised. */
#include <stdio.h>

int main(void)
{
    TYPE never_set;
    puts("one");
    puts("two");
    if (never_set) /* USE */
        puts("three");
    puts("four");
    return 0;
}
