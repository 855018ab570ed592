#include "cli/valgrind/listener.h"

#include "base/compiler.h"
#include "base/system/sys.h"
#include "base/text/glob.h"
#include "base/text/slice.h"
#include "cli/findings/finding_fields.h"
#include "cli/findings/resolve.h"
#include "cli/memory/process_facts.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LOOK_AGAIN_MS = 50, LONGEST_GREETING = 64 * 1024 };

struct member {
    struct checked_process *process;
    long long pid; /* in our namespace, as are all pids here */
    unsigned connections;
    bool has_started;
};

struct connection {
    int socket;
    long long pid; /* 0 until it has said who it is */
    struct text unread;
};

static char key[2 * LISTENER_NAME_LENGTH + 1];
static int listening[LISTENER_SOCKETS];
static struct member *members;
static struct connection *connections;
static size_t member_count, connection_count;

static struct member *member_with(long long pid)
{
    for (size_t i = 0; i < member_count; i++)
        if (members[i].pid == pid)
            return &members[i];
    return NULL;
}

static struct member *add_member(struct checked_process *process, long long pid)
{
    members = with_room(members, member_count, sizeof *members);
    members[member_count] = (struct member){.process = process, .pid = pid};
    return &members[member_count++];
}

static void remove_member(struct member *member)
{
    checked_process_end(member->process);
    *member = members[--member_count];
}

static int read_about(long long pid, const char *name, struct text *content)
{
    char *path = formatted("/proc/%lld/%s", pid, name);
    int error = sys_read_file(path, SIZE_MAX, content);
    free(path);
    return error;
}

static bool is_alive(long long pid)
{
    struct process_facts facts = process_facts_of((int)pid);
    return facts.state ? facts.state != 'Z' && !facts.is_exiting : kill((pid_t)pid, 0) == 0 || errno == EPERM;
}

/* A process with no connection may have died, replaced itself, or only closed its descriptors. */
static bool may_return(const struct member *member)
{
    if (member->process->is_finished || !is_alive(member->pid))
        return false;
    if (settings.follows_children || !member->has_started)
        return true;
    /* Maps that were opened before an exec are empty after it. */
    struct text maps = {0};
    bool may = read_about(member->pid, "maps", &maps) || !maps.length ||
               strstr(text_string(&maps), "/libckalloc") != NULL;
    text_release(&maps);
    return may;
}

static bool is_followed(const char *path, char *const *command)
{
    bool is_skipped = glob_list_matches(settings.skipped_paths, path);
    for (char *const *word = command + 1; *word; word++)
        is_skipped |= glob_list_matches(settings.skipped_arguments, *word);
    return settings.follows_children && !is_skipped;
}

/* Returns the orders for the process. */
static uint8_t admit(const json_t *greeting, long long pid, const struct new_process *new_process)
{
    struct member *member = member_with(pid);
    bool is_new_program = finding_is(greeting, "start") && (!member || member->has_started);
    if (is_new_program && !is_followed(string_at(greeting, "path"), new_process->command)) {
        if (member) {
            member->process->is_leaving = true;
            remove_member(member);
        }
        return ORDER_DO_NOT_TRACK | ORDER_SPARE_CHILDREN;
    }
    if (!member)
        member = add_member(checked_process_begin(new_process, !is_new_program), pid);
    else if (is_new_program)
        checked_process_exec(member->process, new_process);
    member->has_started = true;
    member->connections++;
    bool skips_some = settings.skipped_paths || settings.skipped_arguments;
    return (!settings.follows_children ? ORDER_SPARE_CHILDREN
            : skips_some               ? 0
                                       : ORDER_CHECK_ALL_CHILDREN) |
           (settings.frees_runtime ? ORDER_FREE_RUNTIME : 0);
}

/* The strings point into `content`. */
static struct strings read_list(long long pid, const char *name, struct text *content)
{
    struct strings list = {0};
    read_about(pid, name, content);
    for (const char *at = text_string(content), *end = at + content->length; at < end; at += strlen(at) + 1)
        strings_add(&list, at);
    return list;
}

static struct listener_answer greet(struct connection *connection, const json_t *greeting)
{
    struct ucred peer = {0};
    getsockopt(connection->socket, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    struct text words = {0};
    struct text variables = {0};
    struct strings command = read_list(peer.pid, "cmdline", &words);
    struct strings environment = read_list(peer.pid, "environ", &variables);
    if (!command.count)
        strings_add(&command, string_at(greeting, "path"));
    struct new_process new_process = {number_at(greeting, "pid"), number_at(greeting, "parent"),
                                      command.items, environment.items};
    struct listener_answer answer = {.orders = admit(greeting, peer.pid, &new_process)};
    connection->pid = answer.orders & ORDER_DO_NOT_TRACK ? 0 : peer.pid;
    free((void *)command.items);
    free((void *)environment.items);
    text_release(&words);
    text_release(&variables);
    return answer;
}

/* False if it is a stranger's, or cannot be answered. */
static bool take_line(struct connection *connection, struct slice line)
{
    json_t *entry = json_loadb(line.bytes, line.length, 0, NULL);
    struct member *member = member_with(connection->pid);
    struct listener_answer answer = {0};
    bool is_known = entry && (member || strcmp(string_at(entry, "key"), key) == 0);
    bool is_awaited = !finding_is(entry, "leak");
    /* The process may have had no means to start the symbolizer. */
    const json_t *site = json_object_get(entry, "site");
    if (is_known && site && !*string_at(site, "function"))
        resolve_entry(entry, time(NULL));
    if (is_known)
        answer = member ? checked_process_take(member->process, entry) : greet(connection, entry);
    json_decref(entry);
    return is_known &&
           (!is_awaited || send(connection->socket, &answer, sizeof answer, MSG_NOSIGNAL) == sizeof answer);
}

/* False if the connection is at its end. */
static bool serve(struct connection *connection)
{
    struct text *unread = &connection->unread;
    if (!text_reserve(unread, 64 * KIB))
        return false;
    ssize_t got = read(connection->socket, unread->bytes + unread->length, 64 * KIB);
    if (got <= 0)
        return false;
    struct slice rest = {unread->bytes, unread->length + got};
    struct slice line;
    while (slice_split(&rest, '\n', &line))
        if (!take_line(connection, line))
            return false;
    memmove(unread->bytes, line.bytes, line.length);
    unread->length = line.length;
    return connection->pid || unread->length < LONGEST_GREETING;
}

static void hang_up(struct connection *connection)
{
    struct member *member = member_with(connection->pid);
    if (member && member->connections)
        member->connections--;
    close(connection->socket);
    text_release(&connection->unread);
    *connection = connections[--connection_count];
}

/* Returns whether anything happened. */
static bool wait_and_serve(int milliseconds)
{
    size_t count = connection_count;
    struct pollfd *waits = needed(calloc(count + LISTENER_SOCKETS, sizeof *waits));
    for (size_t i = 0; i < count + LISTENER_SOCKETS; i++)
        waits[i] =
            (struct pollfd){.fd = i < count ? connections[i].socket : listening[i - count], .events = POLLIN};
    bool any = poll(waits, count + LISTENER_SOCKETS, milliseconds) != 0;
    for (size_t i = count; i--;)
        if (waits[i].revents && !serve(&connections[i]))
            hang_up(&connections[i]);
    for (size_t i = 0; i < LISTENER_SOCKETS; i++) {
        int socket = waits[count + i].revents ? accept4(listening[i], NULL, NULL, SOCK_CLOEXEC) : -1;
        if (socket >= 0) {
            connections = with_room(connections, connection_count, sizeof *connections);
            connections[connection_count++] = (struct connection){.socket = socket};
        }
    }
    free(waits);
    return any;
}

static void listen_to_the_end(void)
{
    for (bool goes_on = true; goes_on;) {
        bool must_look = false;
        for (size_t i = member_count; i--;) {
            if (!members[i].connections && !may_return(&members[i]))
                remove_member(&members[i]);
            else
                must_look |= !members[i].connections;
        }
        /* A child that was spawned just before its parent ended has yet to call. */
        if (!member_count)
            goes_on = wait_and_serve(settings.follows_children || connection_count ? LOOK_AGAIN_MS : 0);
        else
            wait_and_serve(must_look ? LOOK_AGAIN_MS : -1);
    }
}

/* What the program inherits would keep its caller's pipes open. Our own descriptors are those that close on
 * exec. */
static void leave_the_program(void)
{
    setsid();
    signal(SIGPIPE, SIG_IGN);
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
    DIR *folder = opendir("/proc/self/fd");
    for (int number = 0; number <= STDERR_FILENO; number++)
        if (fcntl(number, F_GETFD) == 0)
            close(number);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        int number = (int)strtol(entry->d_name, NULL, 10);
        if (fcntl(number, F_GETFD) == 0)
            close(number);
    }
    if (folder)
        closedir(folder);
}

/* Open to all users, as the program may change its own. The key keeps strangers out. */
static int listen_on(enum listener_socket kind)
{
    struct sockaddr_un address;
    socklen_t length = listener_address(kind, key, &address);
    int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    mode_t mask = umask(0);
    bool is_open = descriptor >= 0 && bind(descriptor, (struct sockaddr *)&address, length) == 0 &&
                   listen(descriptor, SOMAXCONN) == 0;
    umask(mask);
    return is_open ? descriptor : -1;
}

/* Returns true in the new process. The first process of a container would get an orphan back, so it makes a
 * child with no exit signal instead, which wait passes over. */
static bool fork_unseen(void)
{
    bool is_init = getpid() == 1;
    void (*on_child)(int) = signal(SIGCHLD, SIG_DFL);
    pid_t child = is_init ? (pid_t)syscall(SYS_clone, 0, 0, 0, 0, 0) : fork();
    if (child == 0 && !is_init && (child = fork()))
        _exit(child < 0);
    int status = child < 0;
    if (child > 0 && !is_init)
        waitpid(child, &status, 0);
    if (status)
        fail(STATUS_REFUSED, "cannot start the process that writes the log");
    signal(SIGCHLD, on_child);
    return child == 0;
}

const char *listener_launch(struct checked_process *first)
{
    uint64_t random[2];
    if (getrandom(random, sizeof random, 0) != sizeof random)
        fail(STATUS_REFUSED, "cannot make a key for the findings: %s", strerror(errno));
    snprintf(key, sizeof key, "%016lx%016lx", random[0], random[1]);
    if ((listening[SOCKET_ABSTRACT] = listen_on(SOCKET_ABSTRACT)) < 0)
        fail(STATUS_REFUSED, "cannot open a socket for the findings: %s", strerror(errno));
    listening[SOCKET_IN_FOLDER] = listen_on(SOCKET_IN_FOLDER);
    if (!fork_unseen())
        return key;
    leave_the_program();
    add_member(first, first->log.pid);
    listen_to_the_end();
    struct sockaddr_un address;
    listener_address(SOCKET_IN_FOLDER, key, &address);
    if (listening[SOCKET_IN_FOLDER] >= 0)
        unlink(address.sun_path);
    _exit(STATUS_CLEAN);
}
