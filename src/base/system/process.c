#include "base/system/process.h"

#include "base/glibc/insides.h"
#include "base/system/mapping.h"
#include "base/system/sys.h"
#include "base/text/text.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/auxv.h>

static int pid;
static bool is_forked;
static char name[64];

void process_note_pid(void)
{
    is_forked = pid != 0;
    pid = sys_pid();
    /* Copied now, as daemons overwrite argv for ps. */
    const char *first_argument = (const char *)glibc_argument_count()[1];
    if (!name[0] && first_argument)
        strncpy(name, base_name(first_argument), sizeof name - 1);
}

int process_pid(void)
{
    return pid;
}

bool process_is_forked(void)
{
    return is_forked;
}

bool process_is_unannounced_child(void)
{
    int now = sys_pid();
    return now > 0 && now != pid;
}

char *const *process_first_environment(void)
{
    const uintptr_t *argument_count = glibc_argument_count();
    return (char *const *)(argument_count + 1 + *argument_count + 1);
}

uintptr_t process_main_stack_top(void)
{
    return (uintptr_t)glibc_argument_count();
}

const char *process_name(void)
{
    return name;
}

const char *process_started_path(void)
{
    const char *path = (const char *)getauxval(AT_EXECFN);
    return path ? path : name;
}

const char *process_executable(void)
{
    static const char *known;
    if (load_acquire(&known))
        return known;
    char space[512];
    struct text path = TEXT_IN(space);
    /* When the loader was run by hand, it is what /proc calls the executable. */
    bool ask_proc = getauxval(AT_BASE) != 0;
    while (ask_proc) {
        long length = sys_call(SYS_readlinkat, AT_FDCWD, "/proc/self/exe", path.bytes, path.capacity);
        /* The first is gone once the main thread has ended; the second is wrong under an emulator. */
        if (length < 0)
            length = sys_call(SYS_readlinkat, AT_FDCWD, "/proc/thread-self/exe", path.bytes, path.capacity);
        ask_proc = length == (long)path.capacity && text_reserve(&path, PATH_MAX);
        if (length > 0 && length < (long)path.capacity && !ask_proc)
            path.length = length;
    }
    if (!path.length)
        sys_absolute_path(NULL, process_started_path(), strlen(process_started_path()), &path);
    const char *copy = metadata_copy_string(path.bytes, path.length);
    text_release(&path);
    store_release(&known, copy);
    return copy ? copy : name;
}
