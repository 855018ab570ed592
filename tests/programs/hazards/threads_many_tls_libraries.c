// With each new library that has TLS, the loader reallocates a thread's TLS table from inside a TLS access.
// plugin: plugin.c
#include "../common.h"

#include "libraries/plugin.h"

#include <sys/sendfile.h>

enum { COPIES = 40 };
static void *plugins[COPIES];
static bool loaded;

/* The loader takes a link to a file for the file itself, so it has to be a copy. */
static void *load_copy(const char *original, int index)
{
    char path[32];
    snprintf(path, sizeof path, "./copy%d.so", index);
    int from = open(original, O_RDONLY);
    int to = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0700);
    CHECK(sendfile(to, from, NULL, 1 << 24) > 0 && close(from) == 0 && close(to) == 0);
    return load_plugin(path, RTLD_LOCAL);
}

static void *use_all(void *unused)
{
    churn(1);
    wait_for_flag(&loaded);
    churn(1);
    for (int i = 0; i < COPIES; i++) {
        PLUGIN_FUNCTION(plugins[i], plugin_keep_in_tls)(10);
        PLUGIN_FUNCTION(plugins[i], plugin_keep_in_tls)(0);
    }
    return unused;
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    pthread_t older_than_plugins = start_thread(use_all, NULL);
    for (int i = 0; i < COPIES; i++)
        plugins[i] = load_copy(argv[1], i);
    raise_flag(&loaded);
    join_thread(older_than_plugins);
    join_thread(start_thread(use_all, NULL));
    use_all(NULL);
    return 0;
}
