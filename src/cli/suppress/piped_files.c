#include "cli/suppress/piped_files.h"

#include "base/suppress/suppression.h"
#include "base/system/descriptor.h"
#include "base/system/sys.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static void add_copy(const char *path, struct text *paths)
{
    struct text content = {0};
    struct text problem = {0};
    /* An error is told here, where the file still has the name that the user gave. */
    if (!suppressions_read_file(path, &content, &problem) ||
        !suppressions_add(&(struct suppressions){0}, (struct slice){content.bytes, content.length}, path,
                          &problem))
        fail(STATUS_NOT_STARTED, "%.*s", (int)problem.length - 1, text_string(&problem));
    int file = memfd_create("suppressions", MFD_CLOEXEC);
    int copy = file < 0 ? -1 : descriptor_copy_high(file);
    /* Not /proc/self, since a child may have closed the descriptors that it inherited. */
    char *folder = realpath("/proc/self", NULL);
    if (copy < 0 || !folder || fcntl(copy, F_SETFD, 0) != 0 ||
        write(copy, content.bytes, content.length) != (ssize_t)content.length)
        fail(STATUS_NOT_STARTED, "cannot keep a copy of %s: %s", path, strerror(errno));
    text_format(paths, "%s/fd/%d", folder, copy);
    close(file);
    free(folder);
    text_release(&content);
}

const char *piped_files_replace(const char *paths)
{
    struct text replaced = {0};
    char *list = needed(strdup(paths));
    for (char *rest = list, *path; (path = strsep(&rest, ":"));) {
        struct stat status;
        if (stat(path, &status) == 0 && S_ISFIFO(status.st_mode))
            add_copy(path, &replaced);
        else
            text_add(&replaced, path);
        text_add(&replaced, rest ? ":" : "");
    }
    free(list);
    return text_string(&replaced);
}
