#include "track/leaks/kernel_pointers.h"

#include "base/system/descriptor.h"
#include "base/system/sys.h"
#include "base/text/slice.h"
#include "track/leaks/proc_folder.h"

#include <fcntl.h>

/* In each line that has the label, the pointer stands in hex after the next `separator`. */
static void follow_listed(struct marks *marks, const char *path, const char *label, char separator)
{
    struct text file = {0};
    sys_read_file(path, SIZE_MAX, &file);
    for (struct slice rest = {file.bytes, file.length}, line, skipped; rest.length;) {
        slice_split(&rest, '\n', &line);
        while (line.length && !slice_take_prefix(&line, label))
            slice_split(&line, ' ', &skipped);
        slice_split(&line, separator, &skipped);
        line = slice_trim(line);
        uint64_t pointer;
        if (slice_take_number(&line, 16, &pointer))
            marks_follow_word(marks, pointer);
    }
    text_release(&file);
}

/* The control thread's descriptors are not the program's. The main thread may have ended. */
static const char *folder_of_program(void)
{
    return has_private_descriptors ? "/proc/self" : "/proc/thread-self";
}

static void follow_if_epoll(int descriptor, void *marks)
{
    char space[48];
    char link[32];
    struct text path = TEXT_IN(space);
    text_format(&path, "%s/fd/%d", folder_of_program(), descriptor);
    long length = sys_call(SYS_readlinkat, AT_FDCWD, text_string(&path), link, sizeof link);
    if (length <= 0 || !slice_is((struct slice){link, length}, "anon_inode:[eventpoll]"))
        return;
    text_clear(&path);
    text_format(&path, "%s/fdinfo/%d", folder_of_program(), descriptor);
    follow_listed(marks, text_string(&path), "data", ':');
}

void kernel_pointers_follow(struct marks *marks)
{
    stack_t signal_stack = {0};
    sys_call(SYS_sigaltstack, 0, &signal_stack);
    marks_follow_word(marks, (uintptr_t)signal_stack.ss_sp);
    follow_listed(marks, "/proc/self/timers", "signal:", '/');
    char space[32];
    struct text path = TEXT_IN(space);
    text_format(&path, "%s/fd", folder_of_program());
    proc_folder_visit(text_string(&path), follow_if_epoll, marks);
}
