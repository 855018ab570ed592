#include "cli/report/project_paths.h"

#include "base/text/text.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Both without a last slash. A root need not exist here: the findings may come from another machine. */
static char *root_as_given, *real_root;

static char *top_of_work_tree(void)
{
    char *here = getcwd(NULL, 0);
    if (!here)
        fail(STATUS_TROUBLE, "cannot tell the working directory: %s; give --source-root", strerror(errno));
    for (size_t length = strlen(here); length; length = (char *)memrchr(here, '/', length) - here) {
        char *git = formatted("%.*s/.git", (int)length, here);
        bool is_top = access(git, F_OK) == 0;
        free(git);
        if (is_top) {
            here[length] = '\0';
            break;
        }
    }
    return here;
}

static char *without_last_slashes(char *path)
{
    for (size_t length = strlen(path); length && path[length - 1] == '/';)
        path[--length] = '\0';
    return path;
}

void project_set_root(const char *root)
{
    char *given = root ? formatted("%s", root) : top_of_work_tree();
    char *real = realpath(given, NULL);
    if (!real && *given != '/')
        fail(STATUS_TROUBLE, "--source-root=%s: %s", given, strerror(errno));
    root_as_given = without_last_slashes(formatted("%s", *given == '/' ? given : real));
    real_root = without_last_slashes(formatted("%s", real ? real : given));
    free(real);
    free(given);
}

static char *uri_of(const char *scheme, const char *path, const char *ending)
{
    char space[512];
    struct text uri = TEXT_IN(space);
    for (const unsigned char *byte = (const unsigned char *)path; *byte; byte++) {
        char spelled[4] = {(char)*byte};
        if (!isalnum(*byte) && !strchr("/-._~+", *byte))
            snprintf(spelled, sizeof spelled, "%%%02X", *byte);
        text_add(&uri, spelled);
    }
    char *whole = formatted("%s%s%s", scheme, text_string(&uri), ending);
    text_release(&uri);
    return whole;
}

static char *uri_below(const char *root, const char *path)
{
    size_t length = strlen(root);
    return path && strncmp(path, root, length) == 0 && path[length] == '/' ? uri_of("", path + length + 1, "")
                                                                           : NULL;
}

char *project_relative_uri(const char *path)
{
    /* A build that maps its prefix leaves paths that start from the top, or from a build folder below it. */
    if (*path != '/') {
        const char *inside = path;
        while (strncmp(inside, "./", 2) == 0 || strncmp(inside, "../", 3) == 0)
            inside = strchr(inside, '/') + 1;
        char *whole = formatted("%s/%s", real_root, inside);
        bool is_there = *inside && access(whole, F_OK) == 0;
        free(whole);
        return is_there ? uri_of("", inside, "") : NULL;
    }
    char *uri = uri_below(root_as_given, path);
    char *real = uri ? NULL : realpath(path, NULL);
    uri = uri ? uri : uri_below(real_root, real);
    free(real);
    return uri;
}

char *project_root_uri(void)
{
    return uri_of("file://", root_as_given, "/");
}

char *file_uri(const char *path)
{
    return uri_of(*path == '/' ? "file://" : "", path, "");
}
