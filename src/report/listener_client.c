#include "report/listener_client.h"

#include "base/options/options.h"
#include "base/protocols/listener_protocol.h"
#include "base/system/descriptor.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "base/text/slice.h"
#include "report/json_report.h"

#include <errno.h>
#include <string.h>
#include <sys/single_threaded.h>

static struct descriptor connection;
static struct listener_answer start_answer;
static int final_status;

/* `answer` is NULL for a line that gets none. */
static bool exchange(int socket, const struct text *line, struct listener_answer *answer)
{
    return !line->cut && sys_send_all(socket, line->bytes, line->length, NO_DEADLINE) &&
           (!answer || sys_receive(socket, (char *)answer, sizeof *answer, NO_DEADLINE) == sizeof *answer);
}

static int connect_to(enum listener_socket kind)
{
    struct sockaddr_un address;
    socklen_t length = listener_address(kind, options.listener, &address);
    int socket = (int)sys_call(SYS_socket, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (socket < 0)
        return -1;
    long result;
    do
        result = sys_call(SYS_connect, socket, &address, length);
    while (result == -EINTR);
    if (result == 0)
        return socket;
    sys_close(socket);
    return -1;
}

/* The old connection goes last: the listener stays for as long as one is open. */
static int introduce(const char *occasion, struct listener_answer *answer)
{
    char space[256];
    struct text line = TEXT_IN(space);
    text_format(&line, "{\"kind\":\"%s\",\"pid\":%d,\"parent\":%d,\"key\":", occasion, process_pid(),
                (int)sys_call(SYS_getppid));
    text_add_json(&line, options.listener);
    text_add(&line, ",\"path\":");
    text_add_json(&line, process_started_path());
    text_add(&line, "}\n");
    int socket = connect_to(SOCKET_ABSTRACT);
    socket = socket < 0 ? connect_to(SOCKET_IN_FOLDER) : socket;
    if (socket >= 0 && !exchange(socket, &line, answer)) {
        sys_close(socket);
        socket = -1;
    }
    text_release(&line);
    descriptor_close(&connection);
    return descriptor_keep(&connection, socket);
}

static bool send_line(const struct text *line, struct listener_answer *answer)
{
    lock_take(LOCK_LOG);
    int socket = descriptor_get(&connection);
    if (socket < 0)
        socket = introduce("resume", &(struct listener_answer){0});
    bool sent = socket >= 0 && exchange(socket, line, answer);
    lock_release(LOCK_LOG);
    return sent;
}

/* In place, since the program's own `environ` and the third argument of main point to these strings. */
static void leave_environment(void)
{
    for (char *const *setting = process_first_environment(); *setting; setting++) {
        struct slice rest = slice_of(*setting);
        bool is_preload = slice_take_prefix(&rest, "LD_PRELOAD=");
        if (!is_preload && !slice_take_prefix(&rest, "CKALLOC_OPTIONS="))
            continue;
        char *begin = strchr(*setting, '=') + 1;
        char *end = begin + rest.length;
        char *out = begin;
        for (struct slice library; is_preload && rest.length;) {
            slice_split(&rest, ':', &library);
            if (memmem(library.bytes, library.length, "/libckalloc", strlen("/libckalloc")))
                continue;
            if (out > begin)
                *out++ = ':';
            out = (char *)memmove(out, library.bytes, library.length) + library.length;
        }
        memset(out, 0, end - out);
    }
}

bool listener_start(void)
{
    if (!options.listener)
        return true;
    introduce("start", &start_answer);
    if (start_answer.orders & ORDER_SPARE_CHILDREN)
        leave_environment();
    if (start_answer.orders & ORDER_DO_NOT_TRACK) {
        descriptor_close(&connection);
        options.listener = NULL;
    }
    return options.listener;
}

void listener_after_fork(void)
{
    if (!options.listener || locks_held)
        return;
    final_status = 0;
    /* A thread that did not come along may hold one of libc's locks. */
    if (!__libc_single_threaded)
        start_answer.orders &= ~ORDER_FREE_RUNTIME;
    descriptor_forget_private(&connection);
    introduce("fork", &(struct listener_answer){0});
}

bool listener_take_finding(const struct finding *finding)
{
    if (!options.listener)
        return false;
    /* Static, so that a finding gets through with no memory left. */
    static char space[16 * KIB] SPARSE;
    struct text line = TEXT_IN(space);
    struct listener_answer answer = {0};
    lock_take(LOCK_REPORT);
    json_report(finding, &line);
    bool sent = send_line(&line, finding->kind == FOUND_LEAK ? NULL : &answer);
    if (sent && answer.orders & ORDER_EXIT_NOW)
        sys_call(SYS_exit_group, answer.status);
    lock_release(LOCK_REPORT);
    text_release(&line);
    return sent;
}

bool listener_take_text(const struct text *lines)
{
    if (!options.listener)
        return false;
    struct text copy = {0};
    struct text line = {0};
    text_add_bytes(&copy, lines->bytes, lines->length);
    text_add(&line, "{\"kind\":\"remark\",\"text\":");
    text_add_json(&line, text_string(&copy));
    text_add(&line, "}\n");
    bool sent = send_line(&line, &(struct listener_answer){0});
    text_release(&line);
    text_release(&copy);
    return sent;
}

bool listener_take_line(const struct text *json_line)
{
    return options.listener && send_line(json_line, &(struct listener_answer){0});
}

void listener_note_exec(bool is_coming)
{
    char space[48];
    struct text line = TEXT_IN(space);
    text_format(&line, "{\"kind\":\"exec\",\"coming\":%s}\n", is_coming ? "true" : "false");
    listener_take_line(&line);
}

void listener_take_summary(const struct text *json_line)
{
    struct listener_answer answer;
    if (options.listener && send_line(json_line, &answer)) {
        final_status = answer.status;
        options.exit_code = 0; /* which was for the case that nobody listens */
    }
}

int listener_status(void)
{
    return final_status;
}

bool listener_wants_runtime_freed(void)
{
    return start_answer.orders & ORDER_FREE_RUNTIME;
}

bool listener_may_skip_children(void)
{
    return options.listener && !(start_answer.orders & ORDER_CHECK_ALL_CHILDREN);
}
