/* Stands in for a daemon whose every request leaves a session behind in a list. It goes into the background
 * and leaves its pid in server.pid. `server --load` has it serve a hundred requests, and waits for that. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct session {
    struct session *next;
    char token[56];
};

static struct session *sessions;
static sigset_t doorbell;

static void remember_session(void)
{
    struct session *session = calloc(1, sizeof *session);
    session->next = sessions;
    sessions = session;
}

static void handle_request(void)
{
    char *request = malloc(512);
    remember_session();
    free(request);
}

static void serve(pid_t parent)
{
    close(STDOUT_FILENO);
    close(STDERR_FILENO);
    kill(parent, SIGUSR1);
    for (siginfo_t client;;) {
        if (sigwaitinfo(&doorbell, &client) < 0)
            continue; /* a leak scan interrupts it */
        for (int i = 0; i < 100; i++)
            handle_request();
        kill(client.si_pid, SIGUSR1);
    }
}

static int send_load(void)
{
    int pid;
    FILE *file = fopen("server.pid", "r");
    return !file || fscanf(file, "%d", &pid) != 1 || kill(pid, SIGUSR1) || sigwaitinfo(&doorbell, NULL) < 0;
}

int main(int argc, char **argv)
{
    (void)argv;
    sigemptyset(&doorbell);
    sigaddset(&doorbell, SIGUSR1);
    sigprocmask(SIG_BLOCK, &doorbell, NULL);
    if (argc > 1)
        return send_load();
    pid_t parent = getpid();
    pid_t child = fork();
    if (child == 0) {
        alarm(120); /* in case nobody stops it */
        serve(parent);
    }
    FILE *file = child > 0 ? fopen("server.pid", "w") : NULL;
    return !file || fprintf(file, "%d\n", child) < 0 || fclose(file) || sigwaitinfo(&doorbell, NULL) < 0;
}
