/* A list of names with the classic bug: no room for the terminating zero. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *copy_name(const char *name)
{
    size_t length = strlen(name);
    char *copy = malloc(length);
    if (!copy)
        exit(EXIT_FAILURE);
    for (size_t i = 0; i < length; i++)
        copy[i] = (char)toupper((unsigned char)name[i]);
    copy[length] = '\0';
    return copy;
}

static void drop_name(char *name)
{
    free(name);
}

int main(void)
{
    char *name = copy_name("Proxima Centauri");
    printf("%c is the first letter\n", name[0]);
    fflush(stdout);
    drop_name(name);
    return 0;
}
