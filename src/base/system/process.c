#include "base/system/process.h"

#include "base/system/mapping.h"
#include "base/system/sys.h"
#include "base/text/text.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/auxv.h>

/* Points at argc, which argv and the environment follow. Weak, so that the loader is not listed as needed. */
extern void *__libc_stack_end __attribute__((weak));

static int pid;
static char name[64];

void process_note_pid(void)
{
    pid = sys_pid();
    /* Copied now, as daemons overwrite argv for ps. */
    const char *first_argument = ((char *const *)__libc_stack_end)[1];
    if (!name[0] && first_argument)
        strncpy(name, base_name(first_argument), sizeof name - 1);
}

int process_pid(void)
{
    return pid;
}

bool process_is_unannounced_child(void)
{
    int now = sys_pid();
    return now > 0 && now != pid;
}

char *const *process_first_environment(void)
{
    const uintptr_t *argument_count = __libc_stack_end;
    return (char *const *)(argument_count + 1 + *argument_count + 1);
}

uintptr_t process_main_stack_top(void)
{
    return (uintptr_t)__libc_stack_end;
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

bool process_has_arguments(void)
{
    return *(const uintptr_t *)__libc_stack_end > 1;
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
