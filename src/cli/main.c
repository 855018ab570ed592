/* Picks the subcommand. */
#include "base/compiler.h"
#include "base/protocols/rewritten.h"
#include "base/protocols/symbolizer_protocol.h"
#include "cli/commands.h"
#include "cli/common/messages.h"
#include "cli/help.h"
#include "cli/launch/program.h"
#include "cli/run/gdb.h"

#include <string.h>

static const struct {
    const char *name;
    int (*start)(int argc, char **argv);
} commands[] = {
    {"run", run_command},
    {"find", find_command},
    {"growth", growth_command},
    {"memory", memory_command},
    {"report", report_command},
    {SYMBOL_COMMAND, symbolize_command},
    {REWRITE_COMMAND, rewrite_command},
    {GDB_EXEC_COMMAND, gdb_exec_command},
};

static bool asks_for_help(const char *word)
{
    return word && (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0);
}

int main(int argc, char **argv)
{
    /* Whole lines, as the program may be writing there too. */
    setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    if (argc < 2) {
        print_usage(stderr);
        return STATUS_NOT_STARTED;
    }
    if (asks_for_help(argv[1]) || strcmp(argv[1], "help") == 0)
        show_help();
    if (strcmp(argv[1], "--version") == 0)
        show_version();
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(argv[1], commands[i].name) != 0)
            continue;
        if (asks_for_help(argv[2]))
            show_help();
        return commands[i].start(argc - 1, argv + 1);
    }

    /* A mistyped command is no program. */
    if (argv[1][0] != '-' && !strchr(argv[1], '/') && !program_exists(argv[1]))
        fail(STATUS_NOT_STARTED,
             "unknown command %s, and no program of that name is on PATH; see ckalloc --help", argv[1]);
    return run_command(argc, argv);
}
