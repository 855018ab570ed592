// Objects cross between our new and delete and the C++ runtime's, which a RTLD_DEEPBIND plugin is bound to.
// plugin: trading_plugin.cpp
#include "../common.h"

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    void *plugin = dlopen(argv[1], RTLD_LAZY | RTLD_DEEPBIND);
    CHECK(plugin);
    delete reinterpret_cast<int *(*)()>(dlsym(plugin, "plugin_new"))();
    reinterpret_cast<void (*)(const int *)>(dlsym(plugin, "plugin_delete"))(new int(8));
    return 0;
}
