#include "cli/run/gdb.h"

#include "base/options/options.h"
#include "base/text/glob.h"
#include "base/text/quoting.h"
#include "cli/common/messages.h"
#include "cli/launch/installed_parts.h"
#include "cli/launch/program.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* Changes to these are the doing of gdb, its shell or us. Any other is the user's `set environment`. */
#define NOT_THE_USERS "LINES=*,COLUMNS=*,SHELL=*,SHLVL=*,PWD=*,OLDPWD=*,_=*,LD_PRELOAD=*"

/* The file holds the program's name as typed, then each variable, all with their terminators. */
static int save_environment(const char *name)
{
    int memory = memfd_create("ckalloc-environment", MFD_CLOEXEC);
    int saved = fcntl(memory, F_DUPFD, STDERR_FILENO + 1);
    bool written = memory >= 0 && dprintf(saved, "%s%c", name, '\0') > 0;
    for (char **variable = environ; written && *variable; variable++)
        written = dprintf(saved, "%s%c", *variable, '\0') > 0;
    if (!written)
        fail(STATUS_NOT_STARTED, "cannot save the environment for gdb: %s", strerror(errno));
    return saved;
}

static void add_startup_command(struct strings *arguments, const char *command)
{
    strings_add(arguments, "-iex");
    strings_add(arguments, command);
}

void gdb_start(const struct launch *launch, const char *path)
{
    struct text wrapper = {0};
    text_add(&wrapper, "set exec-wrapper ");
    add_quoted(&wrapper, own_path());
    text_format(&wrapper, " " GDB_EXEC_COMMAND " %d", save_environment(launch->program[0]));

    struct strings arguments = {0};
    strings_add(&arguments, "gdb");
    strings_add(&arguments, "-quiet");
    add_startup_command(&arguments, text_string(&wrapper));
    if (options_ask_for_traps()) {
        /* The library lives on this signal, and raises SIGINT when there is something to see. */
        add_startup_command(&arguments, "handle SIGSEGV nostop noprint pass");
    }
    strings_add(&arguments, "-ix");
    strings_add(&arguments, gdb_script_path());
    /* After the user's .gdbinit, which may have turned it off: the wrapper needs the shell. */
    strings_add_all(&arguments, (char *[]){"-ex", "set startup-with-shell on", NULL});
    strings_add_all(&arguments, launch->gdb_arguments.items);
    strings_add(&arguments, "--args");
    strings_add_all(&arguments, program_interpreter(path).items); /* gdb cannot load a script */
    strings_add(&arguments, path);
    strings_add_all(&arguments, launch->program + 1);

    unsetenv("LD_PRELOAD");
    setenv("SHELL", "/bin/sh", true); /* other shells read start-up files, which may set anything */
    program_execute(program_find("gdb"), arguments.items, environ);
}

static struct strings read_saved(const char *number)
{
    int descriptor = (int)strtol(number, NULL, 10);
    struct stat status;
    char *bytes = MAP_FAILED;
    if (fstat(descriptor, &status) == 0)
        bytes = mmap(NULL, status.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    if (bytes == MAP_FAILED || bytes[status.st_size - 1] != '\0')
        fail(STATUS_NOT_STARTED, GDB_EXEC_COMMAND " is only for the gdb that `ckalloc run --gdb` starts");
    close(descriptor);
    struct strings saved = {0};
    char *string = bytes;
    do {
        strings_add(&saved, string);
        string += strlen(string) + 1;
    } while (string < bytes + status.st_size);
    return saved;
}

static void put_variable(struct strings *saved, char *variable)
{
    size_t name_length = strcspn(variable, "=") + 1;
    for (size_t i = 1; i < saved->count; i++) {
        if (strncmp(saved->items[i], variable, name_length) == 0) {
            saved->items[i] = variable;
            return;
        }
    }
    strings_add(saved, variable);
}

int gdb_exec_command(int argc, char **argv)
{
    struct strings saved = read_saved(argc > 2 ? argv[1] : "-1");
    for (char **variable = environ; *variable; variable++)
        if (!glob_list_matches(NOT_THE_USERS, *variable))
            put_variable(&saved, *variable);
    /* gdb makes the program's name absolute. */
    const char *path = argv[2];
    if (strcmp(base_name(path), base_name(saved.items[0])) == 0)
        argv[2] = saved.items[0];
    program_execute(path, argv + 2, saved.items + 1);
}
