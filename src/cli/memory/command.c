/* `ckalloc memory PID COMMAND...`. */
#include "base/protocols/control_protocol.h"
#include "base/text/quoting.h"
#include "base/text/slice.h"
#include "base/text/text.h"
#include "cli/commands.h"
#include "cli/common/messages.h"
#include "cli/memory/connection.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define EXAMPLE "ckalloc memory 4711 info"

static void join_words(struct text *line, char **words)
{
    /* A single argument is a whole command, as in "trace on". */
    if (!words[1])
        text_add(line, *words++);
    for (; *words; words++) {
        add_quoted(line, *words);
        text_add(line, words[1] ? " " : "");
    }
    char *folder = getcwd(NULL, 0);
    if (strlen(folder ? folder : "/") + line->length + 2 > CONTROL_REQUEST_MOST)
        fail(STATUS_TROUBLE, "the command is too long: with the working directory it has at most %d bytes",
             CONTROL_REQUEST_MOST);
    free(folder);
}

static bool take_one_of(struct slice *rest, const char *first, const char *second)
{
    struct text word = {0};
    bool is_one = slice_take_word(rest, &word) == WORD_FOUND &&
                  (strcmp(text_string(&word), first) == 0 || strcmp(text_string(&word), second) == 0);
    text_release(&word);
    return is_one;
}

/* Only for a command that the process will accept, as the file is emptied. */
static bool writes_file(const char *line, struct text *name)
{
    struct slice rest = slice_of(line);
    return take_one_of(&rest, "display", "active") && slice_take_word(&rest, name) == WORD_FOUND &&
           strcmp(text_string(name), "-") != 0 &&
           (!slice_trim(rest).length || (take_one_of(&rest, "full", "full") && !slice_trim(rest).length));
}

/* The process may lack our rights, or be in a chroot. Returns -1 if the command writes no file. */
static int open_its_file(const char *line, int pid)
{
    struct text name = {0};
    struct text path = {0};
    int file = -1;
    if (writes_file(line, &name)) {
        text_add_with_pid(&path, text_string(&name), pid);
        file = open(text_string(&path), O_WRONLY | O_CREAT | O_TRUNC | O_NONBLOCK | O_CLOEXEC, 0666);
        if (file < 0)
            fail(STATUS_TROUBLE, "%s: %s", text_string(&path), strerror(errno));
    }
    text_release(&name);
    text_release(&path);
    return file;
}

int memory_command(int argc, char **argv)
{
    if (argc < 3)
        fail(STATUS_TROUBLE, "expected a process id and a command, as in: " EXAMPLE);
    struct connection connection = {.pid = parse_pid(argv[1], EXAMPLE)};
    struct text line = {0};
    join_words(&line, argv + 2);
    char status = '\0';
    if (connection_open(&connection))
        status = connection_ask(&connection, text_string(&line),
                                open_its_file(text_string(&line), connection.pid));
    char bytes[BUFSIZ];
    for (size_t length; status && (length = connection_receive(&connection, bytes, sizeof bytes));)
        fwrite(bytes, 1, length, status == CONTROL_REFUSED ? stderr : stdout);
    if (connection.problem)
        fail(STATUS_TROUBLE, "%s", connection.problem);
    close_output(stdout, "the answer");
    return status == CONTROL_DONE ? STATUS_CLEAN : status == CONTROL_FOUND ? STATUS_FOUND : STATUS_TROUBLE;
}
