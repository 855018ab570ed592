/* Appends what it was started with to the file `context`: its name, arguments, variables and descriptors. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    FILE *out = fopen("context", "a");
    for (int i = 0; i < argc; i++)
        fprintf(out, "argument %s%c", argv[i], '\0');
    for (char **variable = environ; *variable; variable++)
        fprintf(out, "variable %s%c", *variable, '\0');
    for (int descriptor = 0; descriptor < 64; descriptor++)
        if (descriptor != fileno(out) && fcntl(descriptor, F_GETFD) >= 0)
            fprintf(out, "descriptor %d%c", descriptor, '\0');
    fprintf(out, "end%c", '\0');
    return fclose(out);
}
