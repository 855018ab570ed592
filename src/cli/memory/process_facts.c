#include "cli/memory/process_facts.h"

#include "base/system/sys.h"
#include "base/text/text.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The fields of /proc/PID/stat, as proc(5) numbers them. */
enum { PARENT = 4, FLAGS = 9, THREADS = 20, STARTED = 22, RESIDENT_PAGES = 24 };
enum { EXITING_FLAG = 4 };

struct process_facts process_facts_of(int pid)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    char space[PIPE_BUF];
    struct text status = TEXT_IN(space);
    sys_read_file(path, PIPE_BUF, &status);
    struct process_facts facts = {.pid = pid};
    const char *name_end = strrchr(text_string(&status), ')');
    if (name_end && name_end[1] && name_end[2]) {
        facts.state = name_end[2];
        char *rest = status.bytes + (name_end + 3 - status.bytes);
        long long fields[RESIDENT_PAGES + 1];
        for (int i = PARENT; i <= RESIDENT_PAGES; i++)
            fields[i] = strtoll(rest, &rest, 10);
        facts.parent = (int)fields[PARENT];
        facts.is_exiting = fields[FLAGS] & EXITING_FLAG;
        facts.threads = fields[THREADS];
        facts.started = fields[STARTED];
        facts.resident_bytes = fields[RESIDENT_PAGES] * getpagesize();
    }
    text_release(&status);
    return facts;
}
