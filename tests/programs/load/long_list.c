// Keeps the given number of packets to the end, in one list that the leak scan has to follow. Prints the peak
// memory.
#include "load.h"

struct node {
    struct node *next;
    long value;
};

struct node *list;

int main(int argc, char **argv)
{
    for (long left = count_argument(argc, argv); left > 0; left--) {
        struct node *node = malloc(sizeof *node);
        CHECK(node);
        *node = (struct node){list, left};
        list = node;
    }
    print_peak_kilobytes();
    return 0;
}
