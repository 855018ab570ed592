// Built twice: as a plugin that loses a packet, and as the program that calls it and unloads it.
#include "../common.h"

void plugin_lose(void);

#ifdef PLUGIN
void plugin_lose(void)
{
    USE(malloc(100)); /* LOST */
}
#else
int main(int argc, char **argv)
{
    CHECK(argc == 2);
    void *plugin = load_plugin(argv[1], RTLD_LOCAL);
    PLUGIN_FUNCTION(plugin, plugin_lose)();
    CHECK(dlclose(plugin) == 0);
    scrub_stack();
    return 0;
}
#endif
