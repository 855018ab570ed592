/* Memcheck's command line, with what .valgrindrc and VALGRIND_OPTS add to it. */
#pragma once

#include "base/text/text.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"

/* Valgrind's status for a command line that it cannot use. */
#define STATUS_REFUSED STATUS_FOUND

enum leak_check { LEAK_CHECK_NO, LEAK_CHECK_SUMMARY, LEAK_CHECK_FULL };
enum loss_kind { LOSS_DEFINITE, LOSS_INDIRECT, LOSS_POSSIBLE, LOSS_REACHABLE, LOSS_KINDS };

struct destination {
    enum { TO_NOWHERE, TO_DESCRIPTOR, TO_FILE, TO_SOCKET } kind;
    const char *name;
    uint64_t descriptor;
};

extern struct settings {
    const char *tool;
    bool checks_unset;
    bool is_quiet, is_verbose, lists_errors, prints_suppressions, shows_mismatches, exits_on_first_error;
    bool wants_xml, follows_children, silences_forks, frees_runtime;
    enum leak_check leak_check;
    unsigned shown_kinds, error_kinds; /* a bit for each loss_kind */
    uint64_t exit_code, callers, leak_frames, guard_size, quarantine, alignment, stack_size;
    struct destination log, xml;
    const char *xml_comment, *skipped_paths, *skipped_arguments, *markers;
    struct strings suppressions, path_prefixes;

    struct strings flags; /* all of them, wherever they came from */
    struct text missed;   /* those that are ignored though they matter */
    char **program;       /* and its arguments */
} settings;

/* Ends the command after --help or --version, and on anything that cannot be used. */
void settings_read(int argc, char **argv);
