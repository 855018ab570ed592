/* Picks the subcommand. */
#include "base/symbol_protocol.h"
#include "cli/commands.h"
#include "cli/common/messages.h"

#include <string.h>

int main(int argc, char **argv)
{
    if (argc < 2 || strcmp(argv[1], SYMBOL_COMMAND) != 0)
        fail(STATUS_TROUBLE, "expected the command " SYMBOL_COMMAND);
    return symbolize_command(argc - 1, argv + 1);
}
