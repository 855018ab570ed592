#include "track/leaks/proc_folder.h"

#include "base/system/sys.h"
#include "base/text/slice.h"

#include <dirent.h>
#include <fcntl.h>

bool proc_folder_visit(const char *path, void (*visit)(int number, void *context), void *context)
{
    int folder = sys_open(path, O_RDONLY | O_DIRECTORY);
    _Alignas(struct dirent64) char entries[1024];
    long length;
    while ((length = sys_call(SYS_getdents64, folder, entries, sizeof entries)) > 0) {
        for (long at = 0; at < length;) {
            const struct dirent64 *entry = (const struct dirent64 *)(entries + at);
            struct slice name = slice_of(entry->d_name);
            uint64_t number;
            if (slice_take_number(&name, 10, &number))
                visit((int)number, context);
            at += entry->d_reclen;
        }
    }
    sys_close(folder);
    return length == 0;
}
