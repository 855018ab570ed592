// A vendor's library with one of each fault, and a program that may add one of its own.
// flags: -O0 -w -fno-builtin
#include <cstdio>
#include <cstdlib>
#include <cstring>

extern "C" {
static void *volatile sink;

void vendor_overflow()
{
    char *name = (char *)malloc(7);
    name[7] = 0;
    free(name);
}

int vendor_stale_read()
{
    int *record = (int *)malloc(64);
    record[9] = 42;
    free(record);
    return record[9];
}

void vendor_long_copy()
{
    char *name = (char *)malloc(4);
    strcpy(name, "four");
    free(name);
}

void vendor_frees()
{
    delete new char[3];
    void *twice = malloc(1);
    free(twice);
    free(twice);
}

void vendor_leaks()
{
    char *text;
    void *aligned;
    asprintf(&text, "%d", 7);
    posix_memalign(&aligned, 64, 64);
    sink = realpath("/", nullptr);
    sink = text = nullptr;
    aligned = nullptr;
}
}

int main(int count, char **)
{
    int total = 0;
    for (int i = 0; i < 1000; i++) {
        vendor_overflow();
        total += vendor_stale_read();
    }
    vendor_long_copy();
    vendor_frees();
    vendor_leaks();
    printf("%d\n", total);
    if (count > 1) {
        char *own = (char *)malloc(16);
        own[16] = 1; /* OWN */
        free(own);
    }
}
