/* A correct program that allocates, grows and frees one packet. */
#include <stdlib.h>
#include <string.h>

int main(void)
{
    char *text = strdup("hello");
    if (!text)
        return 1;
    char *longer = realloc(text, 64);
    free(longer ? longer : text);
    return !longer;
}
