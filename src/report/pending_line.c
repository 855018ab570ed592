#include "report/pending_line.h"

#include "base/options/options.h"
#include "base/protocols/verdict.h"
#include "base/system/descriptor.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "report/json_report.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A program's name has up to 63 bytes, and each may need six. */
static char written[640] SPARSE;
static size_t length;
static long offset;
static struct descriptor held;

/* Not through a link: /dev/stdout may lead to a file that holds the program's output. */
static int open_plain_file(int flags)
{
    char space[256];
    struct text path = TEXT_IN(space);
    text_add_with_pid(&path, options.json, process_pid());
    struct stat status;
    long result = sys_call(SYS_newfstatat, AT_FDCWD, text_string(&path), &status, AT_SYMLINK_NOFOLLOW);
    bool is_plain = result ? result == -ENOENT : S_ISREG(status.st_mode);
    int file = is_plain ? sys_open(text_string(&path), O_RDWR | flags) : -1;
    text_release(&path);
    return file;
}

void pending_line_write(void)
{
    if (!options.json)
        return;
    length = 0;
    descriptor_close(&held);
    int file = open_plain_file(O_CREAT | O_APPEND);
    if (file < 0)
        return;
    struct text line = TEXT_IN(written);
    json_gap(GAP_NO_SUMMARY, GAP_NO_SUMMARY_MESSAGE, &line);
    /* A seccomp filter may forbid the seeking that erasing needs. */
    if (sys_call(SYS_lseek, file, 0, SEEK_CUR) >= 0) {
        long done = sys_call(SYS_write, file, written, line.length);
        length = done > 0 ? done : 0;
        offset = sys_call(SYS_lseek, file, 0, SEEK_CUR) - (long)length;
    }
    sys_close(file);
}

void pending_line_hold_file(void)
{
    if (length && descriptor_get(&held) < 0)
        descriptor_keep(&held, open_plain_file(0));
}

/* Someone may have emptied the file, and others may have written to it since. */
static bool is_still_there(int file, size_t size)
{
    char found[sizeof written];
    return sys_call(SYS_lseek, file, offset, SEEK_SET) == offset &&
           sys_call(SYS_read, file, found, size) == (long)size && memcmp(found, written, size) == 0;
}

/* With %p, each fork that goes on to exec would leave a file of blanks. */
static bool remove_if_alone(int file, size_t size)
{
    if (!strstr(options.json, "%p") || sys_call(SYS_lseek, file, 0, SEEK_END) != (long)size)
        return false;
    char space[256];
    struct text path = TEXT_IN(space);
    text_add_with_pid(&path, options.json, process_pid());
    long result = sys_call(SYS_unlinkat, AT_FDCWD, text_string(&path), 0);
    text_release(&path);
    return result == 0;
}

void pending_line_erase(void)
{
    pending_line_hold_file();
    size_t size = __atomic_exchange_n(&length, 0, __ATOMIC_RELAXED);
    int file = size ? descriptor_get(&held) : -1;
    if (file >= 0 && is_still_there(file, size) && !remove_if_alone(file, size) &&
        sys_call(SYS_lseek, file, offset, SEEK_SET) == offset) {
        for (size_t i = 0; i < size; i++)
            written[i] = ' ';
        sys_call(SYS_write, file, written, size);
    }
    if (size)
        descriptor_close(&held);
}
