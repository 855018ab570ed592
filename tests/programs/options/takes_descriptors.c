// Between two allocations, gets rid of every descriptor from 4 up in the given way, and makes them all its
// own.
#include "../common.h"

#include <fcntl.h>
#include <sys/syscall.h>

enum { FIRST = 4, END = 1010 };

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    const char *way = argv[1];
    int own = open("private", O_WRONLY | O_CREAT, 0600);
    CHECK(own >= 0 && own < FIRST);
    free(OPAQUE(malloc(11)));
    if (strcmp(way, "close_range") == 0)
        CHECK(close_range(FIRST, END, 0) == 0);
    if (strcmp(way, "closefrom") == 0)
        closefrom(FIRST);
    for (int number = FIRST; number < END; number++) {
        if (strcmp(way, "close") == 0)
            close(number);
        if (strcmp(way, "syscall") == 0)
            syscall(SYS_close, number);
        int taken = strcmp(way, "dup2") == 0   ? dup2(own, number)
                    : strcmp(way, "dup3") == 0 ? dup3(own, number, 0)
                                               : dup(own);
        CHECK(taken == number);
    }
    free(OPAQUE(malloc(22)));
    return 0;
}
