// A plugin that binds to libc ahead of any preload trades packets with the program.
// plugin: plugin.c
#include "../common.h"

#include "libraries/plugin.h"

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    void *plugin = load_plugin(argv[1], RTLD_DEEPBIND);
    free(PLUGIN_FUNCTION(plugin, plugin_allocate)(100));
    PLUGIN_FUNCTION(plugin, plugin_free)(malloc(100));
    PLUGIN_FUNCTION(plugin, plugin_free)(strdup("from libc"));
    return 0;
}
