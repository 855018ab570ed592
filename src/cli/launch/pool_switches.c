#include "cli/launch/pool_switches.h"

#include "base/compiler.h"
#include "base/text/glob.h"
#include "base/text/text.h"
#include "cli/common/messages.h"

#include <stdlib.h>

static const struct {
    const char *name, *value;
    const char *modules; /* NULL if it is not worth telling of */
} switches[] = {
    {"G_SLICE", "always-malloc", "libglib-2.0*"}, /* before 2.76 */
    {"PYTHONMALLOC", "malloc", "python*,libpython*"},
    {"USE_ZEND_ALLOC", "0", "php*,libphp*"},
    {"GLIBCXX_FORCE_NEW", "1", NULL}, /* libstdc++'s pool allocators, which few programs use */
    {"NSS_DISABLE_ARENA_FREE_LIST", "1", "libnss3*,libnssutil3*,libnspr4*"},
};

unsigned pool_switches_set(void)
{
    unsigned which = 0;
    for (size_t i = 0; i < COUNT_OF(switches); i++)
        if (!getenv(switches[i].name) && setenv(switches[i].name, switches[i].value, false) == 0)
            which |= 1U << i;
    return which;
}

unsigned pool_switches_for(const char *module)
{
    unsigned which = 0;
    for (size_t i = 0; i < COUNT_OF(switches); i++)
        if (switches[i].modules && glob_list_matches(switches[i].modules, module))
            which |= 1U << i;
    return which;
}

void pool_switches_say(unsigned which)
{
    struct text settings = {0};
    for (size_t i = 0; i < COUNT_OF(switches); i++)
        if (which >> i & 1)
            text_format(&settings, " %s=%s", switches[i].name, switches[i].value);
    if (which)
        say("so that run-times keep no pools of their own, it sets%s", text_string(&settings));
    text_release(&settings);
}
