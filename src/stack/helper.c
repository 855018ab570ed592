#include "stack/helper.h"

#include "base/glibc/dynamic.h"
#include "base/system/descriptor.h"
#include "base/system/mapping.h"
#include "base/system/seccomp.h"
#include "base/system/sys.h"
#include "base/text/text.h"
#include "ckalloc_config.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHILD_STACK (32 * KIB)

static const char *library_path;

struct launch {
    const char *path, *subcommand;
    int socket;
    char *second_stack;
};

void helper_locate(void)
{
    library_path = dynamic_own_module()->l_name;
    if (library_path[0] == '/')
        return;
    struct text path = {0};
    sys_absolute_path(NULL, library_path, strlen(library_path), &path);
    const char *copy = metadata_copy_string(path.bytes, path.length);
    library_path = copy ? copy : library_path;
    text_release(&path);
}

static bool find_command_near(const char *library, struct text *path)
{
    const char *folders[] = {"", CK_BIN_FROM_LIB "/"};
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        text_clear(path);
        text_format(path, "%.*s%sckalloc", (int)(base_name(library) - library), library, folders[i]);
        if (sys_call(SYS_faccessat, AT_FDCWD, text_string(path), X_OK) == 0)
            return true;
    }
    return false;
}

bool helper_find(struct text *path)
{
    struct text real = {0};
    bool found =
        library_path && (find_command_near(library_path, path) ||
                         (sys_real_path(library_path, &real) && find_command_near(text_string(&real), path)));
    text_release(&real);
    return found;
}

/* Shares the program's memory until the exec, so every signal stays blocked: no handler may run here. */
static int become_helper(void *argument)
{
    const struct launch *launch = argument;
    sys_call(SYS_setsid);
    long socket = sys_call(SYS_fcntl, launch->socket, F_DUPFD, 3);
    long nowhere = sys_call(SYS_fcntl, sys_open("/dev/null", O_WRONLY), F_DUPFD, 3);
    sys_call(SYS_dup3, socket, STDIN_FILENO, 0);
    sys_call(SYS_dup3, socket, STDOUT_FILENO, 0);
    if (sys_call(SYS_dup3, nowhere, STDERR_FILENO, 0) < 0)
        sys_close(STDERR_FILENO);
    descriptors_close_from(3);
    sys_call(SYS_chdir, "/");
    sys_call(SYS_prctl, PR_SET_TSC, PR_TSC_ENABLE); /* a ban is inherited, and kills the loader */
    const char *arguments[] = {launch->path, launch->subcommand, NULL};
    const char *no_environment[] = {NULL};
    sys_call(SYS_execve, launch->path, arguments, no_environment);
    return 1;
}

/* An exec would turn a quiet child into one that sends SIGCHLD. So this one, which never execs, leaves the
 * helper an orphan. */
static int start_orphan(void *argument)
{
    const struct launch *launch = argument;
    return clone(become_helper, launch->second_stack, CLONE_VM | CLONE_VFORK | SIGCHLD, argument) < 0;
}

/* qemu-user refuses a child that ends without a signal, so there the signal is taken back afterwards. */
static bool run_orphans_parent(struct launch *launch, char *stack)
{
    uint64_t child_signal = SIGNAL_BIT(SIGCHLD);
    uint64_t was_pending = child_signal;
    int child = clone(start_orphan, stack, CLONE_VM | CLONE_VFORK, launch);
    if (child < 0 && errno == EINVAL) {
        sys_call(SYS_rt_sigpending, &was_pending, sizeof was_pending);
        child = clone(start_orphan, stack, CLONE_VM | CLONE_VFORK | SIGCHLD, launch);
    }
    if (child > 0)
        sys_call(SYS_wait4, child, 0, __WALL);
    if (!(was_pending & child_signal))
        sys_call(SYS_rt_sigtimedwait, &child_signal, 0, &(struct timespec){0}, sizeof child_signal);
    return child > 0;
}

static bool launch_helper(struct launch *launch)
{
    char *stacks = mapping_create(2 * CHILD_STACK);
    if (!stacks)
        return false;
    launch->second_stack = stacks + CHILD_STACK;
    int saved_errno = errno;
    uint64_t mask = sys_signal_mask(SIG_BLOCK, UINT64_MAX);
    int adopts_orphans = 0;
    sys_call(SYS_prctl, PR_GET_CHILD_SUBREAPER, &adopts_orphans);
    if (adopts_orphans)
        sys_call(SYS_prctl, PR_SET_CHILD_SUBREAPER, 0);
    bool started = run_orphans_parent(launch, stacks + 2 * CHILD_STACK);
    if (adopts_orphans)
        sys_call(SYS_prctl, PR_SET_CHILD_SUBREAPER, 1);
    sys_signal_mask(SIG_SETMASK, mask);
    errno = saved_errno;
    mapping_destroy(stacks, 2 * CHILD_STACK);
    return started;
}

static bool seccomp_permits_helper(void)
{
    const long needed[] = {SYS_clone, SYS_execve, SYS_wait4, SYS_openat, SYS_exit};
    for (size_t i = 0; i < COUNT_OF(needed); i++)
        if (!seccomp_allows(needed[i], (const long[6]){i ? 0 : CLONE_VM | CLONE_VFORK}))
            return false;
    return true;
}

int helper_start(const char *subcommand, const char **problem)
{
    char space[256];
    struct text path = TEXT_IN(space);
    int sockets[2] = {-1, -1};
    *problem = NULL;
    if (!seccomp_permits_helper())
        *problem = "the program's seccomp filter forbids starting the symbolizer";
    else if (!helper_find(&path))
        *problem = "the symbolizer, the ckalloc command, is not beside the library or in " CK_BIN_FROM_LIB
                   " from it";
    else if (sys_call(SYS_socketpair, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0 ||
             !launch_helper(&(struct launch){
                 .path = text_string(&path), .subcommand = subcommand, .socket = sockets[1]}))
        *problem = "the symbolizer could not be started";
    text_release(&path);
    sys_close(sockets[1]);
    if (*problem)
        sys_close(sockets[0]);
    return *problem ? -1 : sockets[0];
}
