/* One process of the program: what it has been found to do, and where that is written. */
#pragma once

#include "base/protocols/listener_protocol.h"
#include "cli/valgrind/memcheck_output.h"
#include "cli/valgrind/new_process.h"

struct checked_process {
    struct process_file log;
    FILE *xml; /* its own document; NULL if it has none, and once that is closed */
    bool owns_log;
    char *log_identity, *xml_identity; /* of the files that it writes to */
    bool is_silent, is_finished;
    bool has_banner;     /* it is a program that was started, not just a fork */
    bool is_leaving;     /* it has said that it goes on as another program */
    bool is_within_line; /* of what it prints by a client request */
    unsigned gaps;
    long long leak_errors; /* of the checks that it has asked for */
    struct error *faults;
    size_t fault_count;
    json_t *contexts; /* for each, its index in `faults` */
    json_t *leaks;
    json_t *threads;        /* the number of each, by its id, as far as they have had errors */
    long long shown_thread; /* that the text has named last */
};

/* The first one is the program itself, and its outputs serve the others for which the names come out the
 * same. If they cannot be opened, the command ends. */
struct checked_process *checked_process_begin(const struct new_process *new_process, bool is_fork);

/* It has replaced itself with a program that is followed too. */
void checked_process_exec(struct checked_process *process, const struct new_process *new_process);

/* Takes a finding, a remark or the summary. */
struct listener_answer checked_process_take(struct checked_process *process, json_t *entry);

/* It has died, or is followed no longer. Frees it. */
void checked_process_end(struct checked_process *process);
