#include "cli/symbolize/module_search.h"

#include "base/text/text.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"

#include <dlfcn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct mention {
    long pid;
    char *path, *build_id; /* the path is only a name if no report told more */
    bool searched;
    struct module *module;
};

static struct mention *mentions;
static size_t mention_count;
static struct strings offered;

void module_search_offer(const char *path)
{
    strings_add(&offered, path);
}

void module_search_declare(long pid, const char *path, const char *build_id)
{
    mentions = with_room(mentions, mention_count, sizeof *mentions);
    mentions[mention_count++] = (struct mention){
        .pid = pid, .path = needed(strdup(path)), .build_id = build_id ? needed(strdup(build_id)) : NULL};
}

static struct module *try_file(const char *path, const char *build_id)
{
    struct module *module = access(path, F_OK) == 0 ? module_get(path, build_id) : NULL;
    return module && !module_problem(module) ? module : NULL;
}

static struct module *try_folder(const char *folder, const struct mention *mention)
{
    char *path = formatted("%s/%s", folder, base_name(mention->path));
    struct module *module = try_file(path, mention->build_id);
    free(path);
    return module;
}

/* With a build id to go by, a file may have any name. Otherwise it is NAME, or like NAME.debug. */
static struct module *try_offered(const char *path, const struct mention *mention)
{
    const char *name = base_name(mention->path);
    const char *own = base_name(path);
    size_t length = strlen(name);
    bool alike = strncmp(own, name, length) == 0 && (!own[length] || own[length] == '.');
    struct module *module = alike || mention->build_id ? try_file(path, mention->build_id) : NULL;
    return module ? module : try_folder(path, mention);
}

static struct module *try_usual_folders(const struct mention *mention)
{
    struct module *module = NULL;
    const char *variable = getenv("PATH");
    char *programs = formatted(".:%s", variable ? variable : "");
    for (char *rest = programs; rest && !module;)
        module = try_folder(strsep(&rest, ":"), mention);
    free(programs);

    void *self = dlopen(NULL, RTLD_LAZY);
    Dl_serinfo size;
    if (dlinfo(self, RTLD_DI_SERINFOSIZE, &size) != 0)
        return module;
    Dl_serinfo *libraries = needed(malloc(size.dls_size));
    *libraries = size;
    if (dlinfo(self, RTLD_DI_SERINFO, libraries) == 0)
        for (unsigned i = 0; i < libraries->dls_cnt && !module; i++)
            module = try_folder(libraries->dls_serpath[i].dls_name, mention);
    free(libraries);
    return module;
}

static struct module *find(const struct mention *mention)
{
    struct module *module = NULL;
    for (size_t i = 0; i < offered.count && !module; i++)
        module = try_offered(offered.items[i], mention);
    bool declared = strchr(mention->path, '/');
    if (!module && declared)
        module = try_file(mention->path, mention->build_id);
    if (!module && (mention->build_id || !declared))
        module = try_usual_folders(mention);
    if (module)
        return module;

    /* The build id alone may lead to a debug file. */
    module = declared ? module_get(mention->path, mention->build_id) : NULL;
    if (module && module_has_names(module))
        return module;
    say("cannot use %s: %s; give its path as an argument", mention->path,
        module ? module_problem(module) : "it is not here, on PATH or among the libraries");
    return NULL;
}

/* The latest for this process, or else for any: a forked child does not repeat what its parent said. */
static struct mention *mention_of(long pid, const char *name)
{
    struct mention *latest = NULL;
    for (size_t i = mention_count; i--;) {
        if (strcmp(base_name(mentions[i].path), name) != 0)
            continue;
        if (mentions[i].pid == pid)
            return &mentions[i];
        latest = latest ? latest : &mentions[i];
    }
    if (!latest)
        module_search_declare(0, name, NULL);
    return latest ? latest : &mentions[mention_count - 1];
}

struct module *module_search(long pid, const char *name)
{
    struct mention *mention = mention_of(pid, name);
    if (!mention->searched)
        mention->module = find(mention);
    mention->searched = true;
    return mention->module;
}
