#include "cli/help.h"

#include "ckalloc_config.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"

#include <stdlib.h>
#include <string.h>

enum { HELP_COLUMN = 30, LINE_WIDTH = 100 };

void print_usage(FILE *out)
{
    fputs("Usage: ckalloc [run] [FLAG...] [--] PROGRAM [ARGUMENT...]\n"
          "       ckalloc find [FLAG...] [--] PROGRAM [ARGUMENT...]\n"
          "       ckalloc memory PID COMMAND...\n"
          "       ckalloc growth PID [--every=TIME] [--for=TIME] [-o PAGE.html] [FLAG...]\n"
          "       ckalloc report [-o PAGE.html] [FLAG...] FINDINGS.jsonl...\n"
          "       ckalloc symbolize [--debuginfod] MODULE+0xOFFSET...\n"
          "       ckalloc symbolize [--debuginfod] [FILE|FOLDER...] < REPORT\n",
          out);
}

struct flag_name flag_name_of(const struct option_spec *spec)
{
    struct flag_name name;
    for (size_t i = 0; i < sizeof name.text; i++)
        name.text[i] = spec->name[i] == '_' ? '-' : spec->name[i];
    return name;
}

static void print_entry(const char *term, const char *meaning)
{
    int width = printf("  %s", term);
    if (width >= HELP_COLUMN) {
        putchar('\n');
        width = 0;
    }
    printf("%*s", HELP_COLUMN - width, "");
    while (strlen(meaning) > LINE_WIDTH - HELP_COLUMN) {
        const char *blank = memrchr(meaning, ' ', LINE_WIDTH - HELP_COLUMN + 1);
        if (!blank)
            break;
        printf("%.*s\n%*s", (int)(blank - meaning), meaning, HELP_COLUMN, "");
        meaning = blank + 1;
    }
    puts(meaning);
}

static void print_option(const struct option_spec *spec)
{
    static const char *const values[] = {
        [OPTION_SWITCH] = "[=on|off]",
        [OPTION_COUNT] = "=N",
        [OPTION_SIZE] = "=SIZE",
        [OPTION_TRACE] = "[=on|off|full]",
        [OPTION_LEAKS] = "[=on|off|all]",
        [OPTION_ON_ERROR] = "=ACTION",
        [OPTION_PAGES] = "=high|low|exact|off",
        [OPTION_NAMES] = "=NAME,...",
        [OPTION_FILE] = "=FILE",
        [OPTION_FILES] = "=FILE:...",
        [OPTION_WATCH] = "=N|stack:HASH",
        [OPTION_FILTER] = "=TERM,...",
        [OPTION_FAILURE] = "=N[+]",
        [OPTION_SHARE] = "[=on|off|N%]",
        [OPTION_FEATURES] = "=FEATURE,...",
    };
    char *flag = formatted("--%s%s", flag_name_of(spec).text, values[spec->type]);
    const char *choices = spec->type == OPTION_ON_ERROR ? ": abort, exit, continue or break" : "";
    char *meaning = *spec->shown_default ? formatted("%s%s [%s]", spec->help, choices, spec->shown_default)
                                         : formatted("%s", spec->help);
    print_entry(flag, meaning);
    free(meaning);
    free(flag);
}

void show_help(void)
{
    print_usage(stdout);
    puts("\nFinds heap overflows, uses after free, bad frees, leaks and uses of uninitialised values in\n"
         "unmodified programs.\n\nCommands:");
    print_entry("run", "Run a program with its heap checked");
    print_entry("find", "Run it several times, to name the line that is guilty of a fault");
    print_entry("memory", "Ask a program that was started with --control: info, leaks, mark, growth...");
    print_entry("growth", "Watch such a program, and name the stacks whose memory grows");
    print_entry("report", "Merge files written by --json into a summary, a page or another format");
    print_entry("symbolize",
                "Turn places in a module, or in a saved report, into functions, files and lines");

    puts("\nFlags of run and find, with [defaults]. Each is also a variable: --guard-size is\n"
         "CKALLOC_GUARD_SIZE.");
    for (size_t i = 0; i < option_count; i++)
        print_option(&option_specs[i]);

    puts("\nOther flags:");
    print_entry("--tcl", "Also check Tcl's allocator, and give its interpreters `memory`");
    print_entry("--quick", "find: where code cannot be rewritten, give pages only to a sample of packets");
    print_entry("--repeat=N", "find: use up to N runs on a fault that comes only sometimes");
    print_entry("--unpool", "run: have GLib, Python and others use malloc, as find does");
    print_entry("--gdb", "run: start the program in gdb, which gets a `memory` command");
    print_entry("--gdb-arg=ARGUMENT", "run: the same, passing one argument to gdb; may be repeated");
    print_entry("-o, --output=FILE",
                "report, growth: write a self-contained HTML page, or the chosen format");
    print_entry("--top=N", "report, growth: list at most N growing stacks");
    print_entry("--pprof=FILE", "report, growth: write live bytes by stack in pprof's format");
    print_entry("--folded[=leaked|live]", "report: print stacks for flame graph tools [leaked]");
    print_entry("--sarif", "report: print SARIF 2.1.0, for code scanning");
    print_entry("--source-root=FOLDER", "report: what SARIF's paths are relative to [the project]");
    print_entry("--suppressions=FILE", "report: leave out the findings that this file covers");
    print_entry("--gen-suppressions", "report: print entries that cover the findings, as a baseline");
    print_entry("--unused-suppressions", "report: list the entries that covered nothing");
    print_entry("--every=TIME", "growth: the time between samples, as 500ms or 5m [10s]");
    print_entry("--for=TIME", "growth: when to stop [at Ctrl-C, or the process's end]");
    print_entry("--json=FILE", "growth: append the samples to this file, for report");
    print_entry("--no-scan", "growth: do not stop the process to look for lost packets");
    print_entry("--debuginfod", "symbolize: ask the servers of DEBUGINFOD_URLS for debug info");
    print_entry("-h, --help", "Show this help");
    print_entry("--version", "Show the version");
    close_output(stdout, "the help");
    exit(STATUS_CLEAN);
}

void show_version(void)
{
    puts("ckalloc " CK_VERSION);
    close_output(stdout, "the version");
    exit(STATUS_CLEAN);
}
