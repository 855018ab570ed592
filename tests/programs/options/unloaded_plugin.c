// Built twice: as a plugin that loses a packet, and as the program that calls and unloads each one given.
#include "../common.h"

void plugin_lose(void);

#ifdef PLUGIN
void plugin_lose(void)
{
    USE(malloc(100)); /* LOST */
}
#else
enum { ROUNDS = 100 };

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        void *plugin = load_plugin(argv[i], RTLD_LOCAL);
        for (volatile int round = 0; round < ROUNDS; round++)
            PLUGIN_FUNCTION(plugin, plugin_lose)();
        CHECK(dlclose(plugin) == 0);
    }
    scrub_stack();
    return 0;
}
#endif
