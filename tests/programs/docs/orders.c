/* A store past the end of an array, in a loop that is long over when the array is freed. */
#include <stdlib.h>

struct order {
    int count;
    int *prices;
};

static void open_order(struct order *order, int count)
{
    order->count = count;
    order->prices = calloc(count, sizeof *order->prices);
}

static void add_postage(struct order *order)
{
    order->prices[order->count] = 495;
}

static void close_order(struct order *order)
{
    free(order->prices);
}

int main(void)
{
    struct order orders[300];
    for (int i = 0; i < 300; i++)
        open_order(&orders[i], 1 + i % 9);
    add_postage(&orders[211]);
    char *receipt = malloc(64);
    free(receipt);
    for (int i = 0; i < 300; i++)
        close_order(&orders[i]);
    return 0;
}
