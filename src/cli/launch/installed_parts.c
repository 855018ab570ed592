#include "cli/launch/installed_parts.h"

#include "base/compiler.h"
#include "base/text/text.h"
#include "ckalloc_config.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <unistd.h>

/* The loader splits LD_PRELOAD at the first two and expands the third. It knows no quoting. */
#define LOADER_SYNTAX " :$"

char *own_path(void)
{
    char *path = realpath("/proc/self/exe", NULL);
    if (!path)
        path = realpath((const char *)getauxval(AT_EXECFN), NULL);
    if (!path)
        fail(STATUS_NOT_STARTED, "cannot tell where this command is installed: %s", strerror(errno));
    return path;
}

/* The first of `names` that is beside the command or in `installed`, which starts from there. */
static char *find_part(const char *const *names, const char *installed, const char *advice)
{
    char *own_folder = own_path();
    *strrchr(own_folder, '/') = '\0';
    char *folders[] = {formatted("%s/.", own_folder), formatted("%s/%s", own_folder, installed)};
    char *found = NULL;
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        char *folder = realpath(folders[i], NULL);
        for (const char *const *name = names; folder && *name && !found; name++) {
            found = formatted("%s/%s", folder, *name);
            if (access(found, R_OK) != 0) {
                free(found);
                found = NULL;
            }
        }
        free(folder);
    }
    if (!found)
        fail(STATUS_NOT_STARTED, "cannot find %s in %s or %s%s", names[0], own_folder, folders[1], advice);
    free(folders[0]);
    free(folders[1]);
    free(own_folder);
    return found;
}

/* Links to the folder rather than the file, so that the library still finds this command from there. The
 * link stays, as the program may start others at any time. */
static char *through_plain_link(char *library)
{
    char *name = strrchr(library, '/');
    *name++ = '\0';
    char *links = formatted("/tmp/ckalloc-%u", (unsigned)geteuid());
    char *link = formatted("%s/%016lx", links, hash_string(0, library));
    if (mkdir(links, 0700) == 0)
        chmod(links, 0711); /* the program may change its user */
    struct stat status;
    bool ours = lstat(links, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
                !(status.st_mode & (S_IWGRP | S_IWOTH));
    if (!ours || (symlink(library, link) != 0 && errno != EEXIST))
        fail(STATUS_NOT_STARTED,
             "LD_PRELOAD cannot hold the blank, colon or $ in %s, and no link to it can be kept in %s: "
             "move ckalloc to a plainer path",
             library, links);
    char *path = formatted("%s/%s", link, name);
    free(link);
    free(links);
    free(library);
    return path;
}

char *preload_path(bool tcl)
{
    static const char *const plain[] = {"libckalloc.so", "libckalloc.so.0", NULL};
    static const char *const for_tcl[] = {"libckalloc-tcl.so", "libckalloc-tcl.so.0", NULL};
    char *path = find_part(tcl ? for_tcl : plain, CK_LIB_FROM_BIN,
                           tcl ? "; it is built only where Tcl's headers are installed" : "");
    return strpbrk(path, LOADER_SYNTAX) ? through_plain_link(path) : path;
}

char *gdb_script_path(void)
{
    static const char *const names[] = {"ckalloc-gdb.py", NULL};
    return find_part(names, CK_DATA_FROM_BIN, "");
}
