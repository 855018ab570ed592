// A C program loads a C++ plugin that throws, also from a failing new.
// plugin: throwing_plugin.cpp
#include "../common.h"

void plugin_throw_and_catch(void);

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    void *plugin = load_plugin(argv[1], RTLD_LOCAL);
    PLUGIN_FUNCTION(plugin, plugin_throw_and_catch)();
    CHECK(dlclose(plugin) == 0);
    return 0;
}
