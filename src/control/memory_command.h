/* The `memory` command. C, gdb, Tcl and the socket all come here. */
#pragma once

#include "base/protocols/control_protocol.h"
#include "base/text/text.h"
#include "track/call.h"

struct asker {
    struct call *call;
    const char *directory; /* that relative paths start from; NULL for the program's own */
    bool is_outside;       /* then `check` only answers, and never ends the program */
    const int *file;       /* the command's FILE, if the asker has opened it */
};

/* Appends whole lines to `answer`. Hold no lock. */
enum control_status memory_command_run(const char *line, const struct asker *asker, struct text *answer);
