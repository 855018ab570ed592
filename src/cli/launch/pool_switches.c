#include "cli/launch/pool_switches.h"

#include "base/compiler.h"
#include "base/text/text.h"
#include "cli/common/allocate.h"

#include <stdlib.h>

static const struct {
    const char *name, *value;
} switches[] = {
    {"G_SLICE", "always-malloc"},         /* GLib before 2.76 */
    {"PYTHONMALLOC", "malloc"},           /* CPython */
    {"USE_ZEND_ALLOC", "0"},              /* PHP */
    {"GLIBCXX_FORCE_NEW", "1"},           /* libstdc++'s pool allocators */
    {"NSS_DISABLE_ARENA_FREE_LIST", "1"}, /* Mozilla's NSS */
};

char *pools_switch_off(void)
{
    struct text set = {0};
    for (size_t i = 0; i < COUNT_OF(switches); i++)
        if (!getenv(switches[i].name) && setenv(switches[i].name, switches[i].value, false) == 0)
            text_format(&set, "%s%s=%s", set.length ? " " : "", switches[i].name, switches[i].value);
    char *list = set.length ? formatted("%s", text_string(&set)) : NULL;
    text_release(&set);
    return list;
}
