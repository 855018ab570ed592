#include "cli/find/trial.h"

#include "base/options/options.h"
#include "base/protocols/verdict.h"
#include "cli/common/messages.h"
#include "cli/find/destination.h"
#include "cli/find/scratch.h"
#include "cli/findings/finding.h"
#include "cli/findings/json_lines.h"
#include "cli/launch/environment.h"
#include "cli/launch/flags.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* In the line that closes a report. Its reader has already taken the advice. */
#define HINT "ckalloc find --"

struct pid_key {
    char digits[24];
};

static struct pid_key key_of(long long pid)
{
    struct pid_key key;
    snprintf(key.digits, sizeof key.digits, "%lld", pid);
    return key;
}

static FILE *open_and_remove(const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file)
        fail(STATUS_TROUBLE, "cannot read back %s: %s", path, strerror(errno));
    unlink(path);
    return file;
}

static void keep_entry(json_t *entry, void *entries)
{
    /* A build starts thousands of processes, and only a JSON file of the user's has a use for these. */
    if (!options.json) {
        json_object_del(entry, "live");
        json_object_del(entry, "timeline");
    }
    json_array_append(entries, entry);
}

/* By pid: the finding that a process's report starts with. */
static json_t *opening_findings(const json_t *entries)
{
    json_t *openings = json_object();
    for (size_t i = 0; i < json_array_size(entries); i++) {
        json_t *entry = json_array_get(entries, i);
        struct pid_key key = key_of(number_at(entry, "pid"));
        const json_t *earlier = json_object_get(openings, key.digits);
        if (finding_is_fault(entry) ? !finding_is_fault(earlier) : finding_is_certain_leak(entry) && !earlier)
            json_object_set(openings, key.digits, entry);
    }
    return openings;
}

/* Text and JSON escape odd bytes differently, so only what comes before the first of them counts. */
static bool opens_with(const char *text, const json_t *finding)
{
    const char *message = string_at(finding, "message");
    size_t plain = 0;
    while (message[plain] >= ' ' && message[plain] <= '~' && message[plain] != '\\')
        plain++;
    return finding && strncmp(text, message, plain) == 0;
}

/* What follows "==PID== ", or NULL for a line without that, such as a trace line. */
static const char *after_prefix(const char *line, long long *pid)
{
    char *end = NULL;
    if (strncmp(line, "==", 2) == 0)
        *pid = strtoll(line + 2, &end, 10);
    return end && strncmp(end, "== ", 3) == 0 ? end + 3 : NULL;
}

/* Remembers it as well. */
static bool is_new_remark(const char *text)
{
    static json_t *seen;
    seen = seen ? seen : json_object();
    return !json_object_get(seen, text) && json_object_set_new_nocheck(seen, text, json_true()) == 0;
}

static void read_log(struct trial *trial, FILE *log, bool show_remarks)
{
    json_t *openings = opening_findings(trial->entries);
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, log) > 0) {
        long long pid = trial->ending.pid;
        const char *text = after_prefix(line, &pid);
        struct pid_key key = key_of(pid);
        json_t *report = text ? json_object_get(trial->reports, key.digits) : NULL;
        if (text && !report && opens_with(text, json_object_get(openings, key.digits))) {
            report = json_array();
            json_object_set_new(trial->reports, key.digits, report);
        }
        /* The verdict says these last. */
        if (text && strncmp(text, GAP_OPENING, strlen(GAP_OPENING)) == 0)
            continue;
        if (report && !strstr(text, HINT))
            json_array_append_new(report, json_string_nocheck(line));
        else if (!report && ((text && show_remarks && is_new_remark(text)) || trial->number == 1))
            fputs(line, destination_log(pid));
    }
    free(line);
    json_decref(openings);
}

struct progress {
    int number;
    uint64_t expected;
    const struct board *board;
};

/* The first run has the terminal to itself. */
static void show_progress(int64_t milliseconds, void *context)
{
    const struct progress *progress = context;
    if (progress->expected)
        say("run %d, after %ld s: at %zu%% of the first run's allocations", progress->number,
            milliseconds / 1000, 100 * board_allocations(progress->board) / progress->expected);
}

static void read_board(struct trial *trial, const struct board *board)
{
    trial->conduct = conduct_of(board, trial->ending, trial_first_fault(trial));
    trial->processes = board->processes;
    trial->reads = board->reads;
    trial->left_unfilled = board->left_unfilled;
    trial->left_unpaged = board->left_unpaged;
}

struct trial trial_run(int number, const struct setup *setup)
{
    const char *json_path = scratch_create();
    const char *log_path = scratch_create();
    struct board_file shared = board_file_create(&setup->plan, setup->chosen);
    struct text pairs = {0};
    text_add(&pairs, setup->options);
    add_pair(&pairs, "json", json_path);
    add_pair(&pairs, "log", log_path);
    add_pair(&pairs, "experiment", shared.path ? shared.path : "");
    environment_set_options(text_string(&pairs));
    text_release(&pairs);

    struct progress progress = {number, setup->expected_allocations, shared.board};
    struct run_request request = {number == 1, setup->most_milliseconds, show_progress, &progress};
    struct trial trial = {number, runner_run(request), json_array(), .reports = json_object()};
    FILE *findings = open_and_remove(json_path);
    json_lines_visit(findings, "the program's findings", keep_entry, trial.entries);
    fclose(findings);
    FILE *log = open_and_remove(log_path);
    read_log(&trial, log, setup->show_remarks);
    fclose(log);
    read_board(&trial, shared.board);
    board_file_remove(&shared);
    return trial;
}

void trial_release(struct trial *trial)
{
    json_decref(trial->entries);
    json_decref(trial->reports);
    conduct_release(&trial->conduct);
    *trial = (struct trial){0};
}

const json_t *trial_first_fault(const struct trial *trial)
{
    for (size_t i = 0; i < json_array_size(trial->entries); i++)
        if (finding_is_fault(json_array_get(trial->entries, i)))
            return json_array_get(trial->entries, i);
    return NULL;
}

bool trial_is_silent(const struct trial *trial)
{
    for (size_t i = 0; i < json_array_size(trial->entries); i++)
        if (!finding_is(json_array_get(trial->entries, i), GAP_KIND))
            return false;
    return !trial->processes || WIFSIGNALED(trial->ending.status);
}

void trial_print_report(const struct trial *trial, long long pid, FILE *out)
{
    const json_t *lines = json_object_get(trial->reports, key_of(pid).digits);
    for (size_t i = 0; i < json_array_size(lines); i++)
        fputs(json_string_value(json_array_get(lines, i)), out);
}
