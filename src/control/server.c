#include "control/server.h"

#include "base/glibc/insides.h"
#include "base/glibc/threads.h"
#include "base/system/descriptor.h"
#include "base/system/file_passing.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/seccomp.h"
#include "base/system/sys.h"
#include "control/census.h"
#include "control/memory_command.h"
#include "report/log.h"
#include "track/leaks/world.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>

/* The program's thread-local data is carved out of this too. Untouched pages cost nothing. */
#define FIRST_STACK_SIZE (1 * MIB)
#define LARGEST_STACK_SIZE (256 * MIB)

enum { REQUEST_PATIENCE_MS = 2000, RETRY_MS = 100, BACKLOG = 16 };
enum { ABSENT, STARTING, STARTED, STOPPING };

static uint32_t state;
static pthread_t thread;
static int start_error;

static long call_with_address(long number, long socket)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct text name = {.bytes = address.sun_path + 1, .capacity = sizeof address.sun_path - 1};
    text_format(&name, CONTROL_SOCKET_FORMAT, process_pid());
    return sys_call(number, socket, &address, offsetof(struct sockaddr_un, sun_path) + 1 + name.length);
}

/* With a descriptor table of its own, the thread holds none of the program's files open, and the program can
 * neither see nor close the socket. */
static int open_socket(void)
{
    long result = sys_call(SYS_unshare, CLONE_FILES);
    enum { UNSHARE_FIRST = 2 };
    if (result < 0 && sys_call(SYS_close_range, 0, ~0U, UNSHARE_FIRST) < 0)
        return (int)result;
    has_private_descriptors = true;
    descriptors_close_from(0);

    long listener = sys_call(SYS_socket, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    result = listener < 0 ? listener : call_with_address(SYS_bind, listener);
    result = result < 0 ? result : sys_call(SYS_listen, listener, BACKLOG);
    return (int)(result < 0 ? result : listener);
}

static bool is_trusted(int client)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    return sys_call(SYS_getsockopt, client, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.uid == 0 || peer.uid == sys_call(SYS_geteuid));
}

/* Returns the command, which follows the directory in `request`, or NULL. */
static const char *receive(int client, char request[CONTROL_REQUEST_MOST], int *file)
{
    int64_t deadline = sys_milliseconds() + REQUEST_PATIENCE_MS;
    if (!sys_wait_for(client, POLLIN, deadline) || !sys_receive_with_file(client, request, 1, file))
        return NULL;
    for (size_t length = 1, got; length < CONTROL_REQUEST_MOST;) {
        if (!(got = sys_receive(client, request + length, CONTROL_REQUEST_MOST - length, deadline)))
            break;
        length += got;
        size_t command_at = strnlen(request, length) + 1;
        if (command_at < length && memchr(request + command_at, '\0', length - command_at))
            return request + command_at;
    }
    return NULL;
}

static void send_answer(int client, char status, const char *answer, size_t length)
{
    int64_t deadline = sys_milliseconds() + CONTROL_ANSWER_PATIENCE_MS;
    if (sys_send_all(client, &status, 1, deadline))
        sys_send_all(client, answer, length, deadline);
}

static void refuse(int client, const char *reason)
{
    send_answer(client, CONTROL_REFUSED, reason, strlen(reason));
}

static void run_request(int client, const char *line, const char *directory, int file)
{
    struct call call = {.name = "memory check", .caller = CALLER_REGISTERS, .stack = depot_stack(0)};
    if (census_answer(line, &call, client))
        return;
    struct text answer = {0};
    struct asker asker = {&call, directory[0] == '/' ? directory : NULL, true, file < 0 ? NULL : &file};
    char status = memory_command_run(line, &asker, &answer);
    send_answer(client, status, answer.bytes, answer.length);
    text_release(&answer);
}

static NOINLINE void serve(int client)
{
    char request[CONTROL_REQUEST_MOST];
    const char *line = NULL;
    int file = -1;
    if (!is_trusted(client))
        refuse(client, "the process belongs to another user\n");
    else if (!(line = receive(client, request, &file)))
        refuse(client, "the request is too long, or did not arrive whole\n");
    else
        run_request(client, line, request, file);
    if (file >= 0)
        sys_close(file);
}

static void *listen_forever(void *unused)
{
    sys_call(SYS_prctl, PR_SET_NAME, "ckalloc");
    world_leave_out(sys_tid());
    int listener = open_socket();
    start_error = listener < 0 ? listener : 0;
    store_release(&state, STARTED);
    sys_futex_wake(&state, 1);
    /* It is not counted among the threads, so it must not end unless it is told to. */
    while (listener >= 0 && load_acquire(&state) != STOPPING) {
        sys_wait_for(listener, POLLIN, NO_DEADLINE);
        int client = (int)sys_call(SYS_accept4, listener, 0, 0, SOCK_CLOEXEC | SOCK_NONBLOCK);
        if (client >= 0) {
            serve(client);
            sys_close(client);
        } else {
            sys_futex_wait(&state, STARTED, RETRY_MS);
        }
    }
    /* Its successor may start before the kernel has closed these. */
    if (has_private_descriptors)
        descriptors_close_from(0);
    return unused;
}

/* The stack is metadata, so that the leak scan takes nothing on it for a root. */
static int create_thread(void)
{
    static void *stack;
    static size_t stack_size = FIRST_STACK_SIZE;
    for (;; stack = NULL, stack_size *= 16) {
        if (!stack && !(stack = metadata_allocate_sparse(stack_size)))
            return -ENOMEM;
        pthread_attr_t attributes;
        pthread_attr_init(&attributes);
        pthread_attr_setstack(&attributes, stack, stack_size);
        int error = pthread_create(&thread, &attributes, listen_forever, NULL);
        pthread_attr_destroy(&attributes);
        if (error != EINVAL || stack_size >= LARGEST_STACK_SIZE)
            return -error;
    }
}

void server_start(void)
{
    store_relaxed(&state, STARTING);
    int saved_errno = errno;
    uint64_t mask = sys_signal_mask(SIG_BLOCK, ~GLIBC_OWN_SIGNALS);
    unsigned before = own_work_begin();
    int error = create_thread();
    own_work_end(before);
    while (!error && load_acquire(&state) == STARTING)
        sys_futex_wait(&state, STARTING, NO_DEADLINE);
    sys_signal_mask(SIG_SETMASK, mask);
    errno = saved_errno;
    if (error || start_error) {
        store_relaxed(&state, ABSENT);
        log_format("CKALLOC_CONTROL: cannot listen: %s", sys_error_text(error ? error : start_error));
        return;
    }
    /* libc exits when its count of threads falls to 0, and ours must not hold that up. */
    glibc_change_thread_count(-1);
}

/* By a connection that says nothing. */
static bool wake_thread(void)
{
    long client = sys_call(SYS_socket, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (client < 0)
        return false;
    bool is_connected = call_with_address(SYS_connect, client) == 0;
    sys_close((int)client);
    return is_connected;
}

/* The first wake-up shows that the thread can be woken from here, as it cannot from another network. */
static bool stop(void)
{
    if (!wake_thread())
        return false;
    glibc_change_thread_count(1);
    store_release(&state, STOPPING);
    wake_thread();
    int cancel_state;
    unsigned before = own_work_begin();
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    pthread_join(thread, NULL);
    pthread_setcancelstate(cancel_state, NULL);
    own_work_end(before);
    return true;
}

void server_renew(void)
{
    static bool is_renewing;
    if (load_acquire(&state) != STARTED || locks_held || seccomp_active() || process_is_unannounced_child() ||
        __atomic_exchange_n(&is_renewing, true, __ATOMIC_ACQUIRE))
        return;
    if (stop())
        server_start();
    store_release(&is_renewing, false);
}
