#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *greet(void *name)
{
    return strdup(name);
}

int main(void)
{
    pthread_t thread;
    void *greeting;
    if (pthread_create(&thread, NULL, greet, "hello") != 0 || pthread_join(thread, &greeting) != 0)
        return 1;
    puts(greeting);
    free(greeting);
    return 0;
}
