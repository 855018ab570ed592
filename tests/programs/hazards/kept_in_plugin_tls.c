// The only pointers are in a plugin's thread-local variables, which the loader keeps in packets.
// plugin: plugin.c
#include "kept.h"
#include "libraries/plugin.h"

static void *plugin;

static void keep(void)
{
    PLUGIN_FUNCTION(plugin, plugin_keep_in_tls)(100);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    plugin = load_plugin(argv[1], RTLD_LOCAL);
    keep_in_both_threads(keep);
    return 0;
}
