#include "cli/find/pool_note.h"

#include "base/text/glob.h"
#include "base/text/slice.h"
#include "base/text/text.h"
#include "cli/common/messages.h"

static const struct {
    const char *setting, *modules;
} run_times[] = {
    {"G_SLICE=", "libglib-2.0*"},
    {"PYTHONMALLOC=", "python*,libpython*"},
    {"USE_ZEND_ALLOC=", "php*,libphp*"},
    {"NSS_DISABLE_ARENA_FREE_LIST=", "libnss3*,libnssutil3*,libnspr4*"},
};

static bool is_heeded(struct slice setting, struct origins origins)
{
    for (size_t i = 0; i < COUNT_OF(run_times); i++) {
        if (!slice_take_prefix(&setting, run_times[i].setting))
            continue;
        for (struct origin *origin = origins.items; origin < origins.items + origins.count; origin++) {
            origin->module[sizeof origin->module - 1] = '\0';
            if (glob_list_matches(run_times[i].modules, origin->module))
                return true;
        }
    }
    return false;
}

void pool_note_say(const char *switches, struct origins origins)
{
    struct text heeded = {0};
    for (struct slice rest = slice_of(switches ? switches : ""), setting; rest.length;) {
        slice_split(&rest, ' ', &setting);
        if (is_heeded(setting, origins))
            text_format(&heeded, " %.*s", (int)setting.length, setting.bytes);
    }
    if (heeded.length)
        say("so that run-times keep no pools of their own, it sets%s", text_string(&heeded));
    text_release(&heeded);
}
