// A plugin is loaded and unloaded while threads allocate, and its packets outlive it.
// plugin: plugin.c
#include "../common.h"

#include "libraries/plugin.h"

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    static bool stop;
    pthread_t first = start_thread(churn_until, &stop);
    pthread_t second = start_thread(churn_until, &stop);
    for (int i = 0; i < 50; i++) {
        void *plugin = load_plugin(argv[1], RTLD_LOCAL);
        void *block = PLUGIN_FUNCTION(plugin, plugin_allocate)(100);
        CHECK(dlclose(plugin) == 0 && all_bytes_are(block, 100, 'p'));
        free(block);
    }
    raise_flag(&stop);
    join_thread(first);
    join_thread(second);
    return 0;
}
