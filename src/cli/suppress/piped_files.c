#include "cli/suppress/piped_files.h"

#include "base/suppress/suppression.h"
#include "base/suppress/typed_file.h"
#include "base/system/descriptor.h"
#include "base/system/sys.h"
#include "cli/common/allocate.h"
#include "cli/common/messages.h"
#include "cli/common/utf16.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static void add_copy(const char *path, struct text *paths, int failure_status)
{
    struct text content = {0};
    struct text problem = {0};
    /* An error is told here, where the file still has the name that the user gave. */
    bool was_read = suppressions_read_file(path, &content, &problem);
    if (was_read && !text_narrow_utf16(&content))
        fail(failure_status, "cannot convert %s from UTF-16", path);
    if (!was_read || !suppressions_add(&(struct suppressions){0},
                                       (struct slice){content.bytes, content.length}, path, &problem))
        fail(failure_status, "%.*s", (int)problem.length - 1, text_string(&problem));
    int file = memfd_create("suppressions", MFD_CLOEXEC);
    int copy = file < 0 ? -1 : descriptor_copy_high(file);
    /* Not /proc/self, since a child may have closed the descriptors that it inherited. */
    char *folder = realpath("/proc/self", NULL);
    if (copy < 0 || !folder || fcntl(copy, F_SETFD, 0) != 0 ||
        write(copy, content.bytes, content.length) != (ssize_t)content.length)
        fail(failure_status, "cannot keep a copy of %s: %s", path, strerror(errno));
    text_format(paths, "%s/fd/%d", folder, copy);
    close(file);
    free(folder);
    text_release(&content);
}

static bool is_utf16(const char *path)
{
    char mark[2];
    int file = open(path, O_RDONLY | O_CLOEXEC);
    bool answer =
        pread(file, mark, sizeof mark, 0) == sizeof mark && slice_is_utf16((struct slice){mark, sizeof mark});
    sys_close(file);
    return answer;
}

const char *piped_files_replace(const char *paths, int failure_status)
{
    struct text replaced = {0};
    char *list = needed(strdup(paths));
    for (char *rest = list, *path; (path = strsep(&rest, ":"));) {
        struct stat status;
        if (stat(path, &status) == 0 && (S_ISFIFO(status.st_mode) || is_utf16(path)))
            add_copy(path, &replaced, failure_status);
        else
            text_add(&replaced, path);
        text_add(&replaced, rest ? ":" : "");
    }
    free(list);
    return text_string(&replaced);
}
