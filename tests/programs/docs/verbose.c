#include <stdio.h>
#include <stdlib.h>

struct settings {
    int width;
    int is_verbose;
};

int main(void)
{
    struct settings *settings = malloc(sizeof *settings);
    settings->width = 80;
    if (settings->is_verbose)
        printf("%d columns\n", settings->width);
    free(settings);
}
