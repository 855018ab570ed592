#include "base/system/thread_status.h"

#include "base/compiler.h"
#include "base/system/sys.h"

bool thread_status_read(int id, struct text *status)
{
    char space[48];
    struct text path = TEXT_IN(space);
    text_format(&path, "/proc/self/task/%d/status", id);
    return sys_read_file(id ? text_string(&path) : "/proc/thread-self/status", 64 * KIB, status) == 0;
}

struct slice thread_status_field(const struct text *status, const char *name)
{
    for (struct slice rest = {status->bytes, status->length}, line; rest.length;) {
        slice_split(&rest, '\n', &line);
        if (slice_take_prefix(&line, name) && slice_take_prefix(&line, ":"))
            return slice_trim(line);
    }
    return slice_of("");
}

uint64_t thread_status_number(const struct text *status, const char *name, unsigned base)
{
    struct slice digits = thread_status_field(status, name);
    uint64_t number;
    return slice_take_number(&digits, base, &number) ? number : 0;
}
