#include "cli/launch/environment.h"

#include "base/options/option_values.h"
#include "base/options/options.h"
#include "base/text/glob.h"
#include "base/text/quoting.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/launch/installed_parts.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void set_variable(const char *name, const char *value)
{
    if (setenv(name, value, true) != 0)
        fail(STATUS_NOT_STARTED, "cannot set %s: %s", name, strerror(errno));
}

void environment_set_preload(bool tcl)
{
    struct text list = {0};
    char *library = preload_path(tcl);
    text_add(&list, library);
    free(library);

    const char *present = getenv("LD_PRELOAD");
    char *others = needed(strdup(present ? present : ""));
    for (char *rest = others, *other; (other = strsep(&rest, " :"));)
        if (*other && !glob_list_matches("libckalloc.so*,libckalloc-tcl.so*", base_name(other)))
            text_format(&list, ":%s", other);
    free(others);

    set_variable("LD_PRELOAD", text_string(&list));
    text_release(&list);
}

void environment_read_options(struct text *pairs)
{
    /* Mere warnings are left to the library, or they would come twice. */
    struct text messages = {0};
    if (!options_read_environment(environ, &messages)) {
        for (struct slice rest = slice_of(text_string(&messages)), line; slice_split(&rest, '\n', &line);)
            say("%.*s", (int)line.length, line.bytes);
        exit(STATUS_NOT_STARTED);
    }
    text_release(&messages);

    /* The library forgives quotes around the whole list, but only while they are around all of it. */
    const char *present = getenv("CKALLOC_OPTIONS");
    struct slice list = option_list_unwrap(present ? present : "");
    text_add_bytes(pairs, list.bytes, list.length);
}

void environment_set_options(const char *pairs)
{
    set_variable("CKALLOC_OPTIONS", pairs);
}

void environment_add_pair(struct text *pairs, const char *name, const char *value)
{
    text_format(pairs, "%s%s=", pairs->length ? " " : "", name);
    add_quoted(pairs, value);
}
