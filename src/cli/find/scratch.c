#include "cli/find/scratch.h"

#include "cli/common/messages.h"
#include "cli/common/xalloc.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char *folder;
static struct strings files;

static void make_folder(void)
{
    const char *parent = getenv("TMPDIR");
    parent = parent && *parent ? parent : "/tmp";
    char *pattern = formatted("%s/ckalloc-find-XXXXXX", parent);
    if (!mkdtemp(pattern))
        fail(STATUS_NOT_STARTED, "cannot make a temporary folder in %s: %s", parent, strerror(errno));
    folder = needed(realpath(pattern, NULL));
    free(pattern);
    atexit(scratch_remove_all);
    /* Other users cannot list it, so only those who are told a file's name can reach that file. */
    chmod(folder, 0711);
}

static int create_file(void)
{
    if (!folder)
        make_folder();
    char *path = formatted("%s/XXXXXX", folder);
    int descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor < 0)
        fail(STATUS_TROUBLE, "cannot make a temporary file in %s: %s", folder, strerror(errno));
    strings_add(&files, path);
    return descriptor;
}

char *scratch_create(void)
{
    int descriptor = create_file();
    fchmod(descriptor, 0622);
    close(descriptor);
    return files.items[files.count - 1];
}

int scratch_open_unnamed(void)
{
    int descriptor = create_file();
    unlink(files.items[files.count - 1]);
    return descriptor;
}

void scratch_remove_all(void)
{
    while (files.count)
        unlink(files.items[--files.count]);
    if (folder)
        rmdir(folder);
}
