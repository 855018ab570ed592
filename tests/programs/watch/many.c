// Usage: many COUNT SIZE [VICTIM]
// Keeps COUNT packets live, from two lines in turn and of SIZE and twice SIZE bytes, and prints the numbers
// of those that end at a page's end. Then it writes past packet VICTIM.
#include "../common.h"

enum { MOST = 200000, OWN_MAPPINGS = 2000 };
char *packets[MOST + 1];

static SEPARATE char *make_odd(size_t size)
{
    return OPAQUE(malloc(size)); /* ODD */
}

static SEPARATE char *make_even(size_t size)
{
    return OPAQUE(malloc(size)); /* EVEN */
}

static void print_fenced(long count, size_t size)
{
    static char buffer[BUFSIZ];
    setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
    for (long number = 1; number <= count; number++)
        if ((uintptr_t)(packets[number] + (number % 2 ? size : 2 * size)) % getpagesize() == 0)
            printf("%ld\n", number);
    fflush(stdout);
}

int main(int argc, char **argv)
{
    long count = strtol(argv[1], NULL, 0);
    size_t size = strtol(argv[2], NULL, 0);
    CHECK(count <= MOST);
    if (getenv("LOCK_MEMORY") && mlockall(MCL_FUTURE | MCL_ONFAULT) != 0)
        skip_test("cannot lock memory");
    for (volatile long number = 1; number <= count; number++)
        CHECK((packets[number] = number % 2 ? make_odd(size) : make_even(2 * size)));
    print_fenced(count, size);
    for (int i = 0; i < OWN_MAPPINGS; i++)
        CHECK(mmap(NULL, 1, i % 2 ? PROT_READ : PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
    if (argc > 3) {
        long victim = strtol(argv[3], NULL, 0);
        volatile char *end = packets[victim] + (victim % 2 ? size : 2 * size);
        *end = 0; /* GUILTY */
    }
    return 0;
}
