#include "track/exit/inheritance.h"

#include "base/options/options.h"
#include "base/system/mapping.h"
#include "base/system/process.h"
#include "base/text/slice.h"

#include <string.h>

#define PRELOAD "LD_PRELOAD="
#define OPTION_PREFIX "CKALLOC_"

/* PRELOAD with our library alone, or NULL if nothing is passed on. */
static const char *preload;
static const char **settings;
static size_t setting_count;

static bool starts_with(const char *string, const char *prefix)
{
    return strncmp(string, prefix, strlen(prefix)) == 0;
}

/* The loader goes by the last one. */
static const char *preloads_in(char *const *variables)
{
    const char *list = "";
    for (; variables && *variables; variables++)
        list = starts_with(*variables, PRELOAD) ? *variables + strlen(PRELOAD) : list;
    return list;
}

static struct slice our_library_in(const char *list)
{
    for (; *list; list += strspn(list, ": ")) {
        struct slice library = {list, strcspn(list, ": ")};
        if (memmem(library.bytes, library.length, "libckalloc", strlen("libckalloc")))
            return library;
        list += library.length;
    }
    return (struct slice){0};
}

void inheritance_start(void)
{
    char *const *first = process_first_environment();
    struct slice library = options_are_for_gate() ? our_library_in(preloads_in(first)) : (struct slice){0};
    size_t count = 0;
    for (size_t i = 0; library.length && first[i]; i++)
        count += starts_with(first[i], OPTION_PREFIX);
    if (!count || !(settings = metadata_allocate(count * sizeof *settings)))
        return;
    for (; *first; first++)
        if (starts_with(*first, OPTION_PREFIX) &&
            (settings[setting_count] = metadata_copy_string(*first, strlen(*first))))
            setting_count++;
    char space[256];
    struct text line = TEXT_IN(space);
    text_format(&line, PRELOAD "%.*s", (int)library.length, library.bytes);
    preload = metadata_copy_string(line.bytes, line.length);
    text_release(&line);
}

static bool has_variable_of(const char *setting, char *const *variables)
{
    size_t name_length = strcspn(setting, "=") + 1;
    for (; variables && *variables; variables++)
        if (strncmp(*variables, setting, name_length) == 0)
            return true;
    return false;
}

size_t inheritance_room(char *const *variables)
{
    if (!preload)
        return 0;
    const char *list = preloads_in(variables);
    bool is_whole = our_library_in(list).length;
    for (size_t i = 0; is_whole && i < setting_count; i++)
        is_whole = has_variable_of(settings[i], variables);
    if (is_whole)
        return 0;
    size_t count = setting_count + 2;
    for (; variables && *variables; variables++)
        count++;
    return count * sizeof(char *) + strlen(preload) + strlen(list) + sizeof ":";
}

char **inheritance_add(char *const *variables, void *room)
{
    const char *list = preloads_in(variables);
    bool lacks_library = !our_library_in(list).length;
    char **end = room;
    for (char *const *variable = variables; variable && *variable; variable++)
        if (!lacks_library || !starts_with(*variable, PRELOAD))
            *end++ = *variable;
    for (size_t i = 0; i < setting_count; i++)
        if (!has_variable_of(settings[i], variables))
            *end++ = (char *)settings[i];
    if (lacks_library) {
        *end = (char *)(end + 2);
        stpcpy(stpcpy(stpcpy(*end, preload), *list ? ":" : ""), list);
        end++;
    }
    *end = NULL;
    return room;
}
