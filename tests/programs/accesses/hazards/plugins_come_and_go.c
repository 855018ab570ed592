/* Loads and unloads a plugin while other threads run. */
// plugin: plugin.c
#include "../stray.h"

int plugin_last(void);

int main(int argc, char **argv)
{
    static bool is_done;
    pthread_t threads[] = {start_thread(churn_until, &is_done), start_thread(churn_until, &is_done)};
    for (int i = 0; i < 40; i++) {
        void *plugin = load_plugin(argv[argc - 1], 0);
        USE(PLUGIN_FUNCTION(plugin, plugin_last)());
        CHECK(dlclose(plugin) == 0);
    }
    raise_flag(&is_done);
    join_thread(threads[0]);
    join_thread(threads[1]);
    return 0;
}
