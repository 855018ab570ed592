/* `ckalloc growth PID`: when to sample, and when to stop. */
#include "cli/commands.h"
#include "cli/common/messages.h"
#include "cli/growth/outputs.h"
#include "cli/growth/recorder.h"
#include "cli/report/growth/growth_output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    START_PATIENCE_MS = 1000, /* for a process that was started in the same breath */
    START_RETRY_MS = 50,
    SAMPLE_PATIENCE_MS = 20000,
    LOOK_EVERY_MS = 250, /* at whether the process lives */
    PAGE_EVERY_MS = 1000,
};

#define SCAN_SIGNAL SIGUSR1

/* They stay blocked, and are taken between samples. */
static sigset_t awaited;
static bool is_scanning;

static void await_signals(void)
{
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGINT);
    sigaddset(&awaited, SIGTERM);
    sigaddset(&awaited, SCAN_SIGNAL);
    struct sigaction hang_up;
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
        sigaddset(&awaited, SIGHUP);
    sigprocmask(SIG_BLOCK, &awaited, NULL);
    signal(SIGPIPE, SIG_IGN);
}

static bool gives_up(const struct connection *connection)
{
    sigset_t pending;
    sigpending(&pending);
    return sigismember(&pending, SIGINT) || sigismember(&pending, SIGTERM) ||
           (!is_scanning && connection->waited_milliseconds >= SAMPLE_PATIENCE_MS);
}

/* One line on a terminal, which the next message or line replaces. */
static void show_status(const char *line)
{
    struct winsize size = {0};
    pid_t foreground = tcgetpgrp(STDERR_FILENO);
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0 || (foreground > 0 && foreground != getpgrp()))
        return;
    fprintf(stderr, "\033[K%.*s\r", size.ws_col ? size.ws_col - 1 : (int)strlen(line), line);
    fflush(stderr);
}

static void show_progress(const struct recorder *recorder, const struct request *request)
{
    const struct history *history = recorder->history;
    char line[1024];
    snprintf(line, sizeof line, "%s%s%s, sample %lld: heap %s, resident %s. Ctrl-C ends it.",
             duration_words((double)(clock_ms() - recorder->clock_at_start) / 1000).text,
             request->for_ms ? " of " : "",
             request->for_ms ? duration_words((double)request->for_ms / 1000).text : "",
             history->sample_count, size_words(history->latest[HEAP_BYTES]).text,
             size_words(history->latest[RESIDENT]).text);
    show_status(line);
}

static void reach(struct family *family)
{
    for (long long deadline = clock_ms() + START_PATIENCE_MS;; usleep(START_RETRY_MS * 1000)) {
        family_ask(family, false);
        /* A wrapper that takes no commands may have a child that does. */
        if (family->answers)
            return;
        if (!family_head_lives(family))
            fail(STATUS_TROUBLE, family->head.state ? "process %d has ended" : "there is no process %d",
                 family->head.pid);
        if (clock_ms() >= deadline && family->problem)
            fail(STATUS_TROUBLE, "%s", family->problem);
    }
}

static void sample(struct recorder *recorder, bool with_scan)
{
    if (with_scan)
        show_status("Looking for lost packets, which stops the process meanwhile. Ctrl-C gives up.");
    is_scanning = with_scan;
    recorder_sample(recorder, with_scan);
    is_scanning = false;
    show_status("");
}

/* Returns the signal that came first, or 0. */
static int pause_until(long long time)
{
    long long left = time - clock_ms();
    left = left < 0 ? 0 : left > LOOK_EVERY_MS ? LOOK_EVERY_MS : left;
    int signal = sigtimedwait(&awaited, NULL, &(struct timespec){.tv_nsec = left * 1000000});
    return signal < 0 ? 0 : signal;
}

/* Returns why it ended. */
static const char *record(struct recorder *recorder, const struct request *request)
{
    long long end = request->for_ms ? recorder->clock_at_start + request->for_ms : INT64_MAX;
    long long next_sample = recorder->clock_at_start + request->every_ms;
    long long next_page = 0;
    long long samples_drawn = 0;
    for (;;) {
        if (samples_drawn < recorder->history->sample_count && clock_ms() >= next_page) {
            samples_drawn = recorder->history->sample_count;
            next_page = clock_ms() +
                        (outputs_write_page(request, recorder->history) ? 1 : 60) * (long long)PAGE_EVERY_MS;
        }
        show_progress(recorder, request);
        int signal = pause_until(next_sample < end ? next_sample : end);
        if (!family_head_lives(&recorder->family))
            return "process-ended";
        if (signal && signal != SCAN_SIGNAL)
            return "interrupted";
        long long now = clock_ms();
        if (now >= end)
            return "time-up";
        if (!signal && now < next_sample)
            continue;
        sample(recorder, signal == SCAN_SIGNAL);
        /* However large the heap, the process spends at most half its time on answering. */
        long long earliest = 2 * clock_ms() - now;
        next_sample += signal ? 0 : request->every_ms;
        next_sample = next_sample > earliest ? next_sample : earliest;
    }
}

int growth_command(int argc, char **argv)
{
    struct request request = request_read(argc, argv);
    outputs_check(&request);
    static struct recorder recorder;
    recorder.family = (struct family){.head = process_facts_of(request.pid), .gives_up = gives_up};
    await_signals();
    reach(&recorder.family);
    if ((recorder.path = request.samples) &&
        (recorder.file = open(recorder.path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666)) < 0)
        fail(STATUS_TROUBLE, "cannot write %s: %s", recorder.path, strerror(errno));

    recorder_start(&recorder, request.every_ms);
    const char *reason = record(&recorder, &request);
    show_status("");
    if (family_head_lives(&recorder.family))
        sample(&recorder, !request.declines_scan);
    recorder_end(&recorder, family_head_lives(&recorder.family) ? reason : "process-ended");

    bool is_whole = outputs_write_page(&request, recorder.history);
    is_whole &= outputs_write_pprof(&request, recorder.history) && !recorder.has_lost_samples;
    growth_text_write(stdout, recorder.history, request.top);
    close_output(stdout, "the result");
    return !is_whole ? STATUS_TROUBLE : history_shows_growth(recorder.history) ? STATUS_FOUND : STATUS_CLEAN;
}
