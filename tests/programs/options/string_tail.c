// Compares the last LENGTH bytes of a packet whose neighbours hold zeroes: first with a terminator at each
// place, and then with none.
// flags: -O0 -fno-builtin
#include "../common.h"

enum { SIZE = 80, PACKETS = 3 };

char *row[PACKETS];

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    size_t length = strtoul(argv[1], NULL, 10);
    for (int i = 0; i < PACKETS; i++)
        row[i] = calloc(SIZE, 1);
    char *tail = row[1] + SIZE - length;
    char other[SIZE + 1] = "";
    memset(tail, 'a', length);
    memset(other, 'a', SIZE);
    for (size_t i = 0; i < length; i++) {
        tail[i] = other[i] = '\0';
        CHECK(strcmp(tail, other) == 0);
        tail[i] = other[i] = 'a';
    }
    return strcmp(tail, other); /* UNTERMINATED */
}
