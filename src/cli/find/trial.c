#include "cli/find/trial.h"

#include "base/options/options.h"
#include "base/protocols/verdict.h"
#include "base/text/slice.h"
#include "cli/common/messages.h"
#include "cli/find/destination.h"
#include "cli/find/scratch.h"
#include "cli/findings/finding_fields.h"
#include "cli/findings/json_lines.h"
#include "cli/launch/environment.h"
#include "cli/launch/flags.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static FILE *open_and_remove(const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file)
        fail(STATUS_TROUBLE, "cannot read back %s: %s", path, strerror(errno));
    unlink(path);
    return file;
}

static void keep_text(struct trial *trial, const json_t *entry)
{
    struct number_key key = key_of_number(number_at(entry, "pid"));
    if (!json_object_get(trial->reports, key.digits))
        json_object_set_new(trial->reports, key.digits, json_array());
    json_array_append(json_object_get(trial->reports, key.digits), json_object_get(entry, "text"));
}

static void keep_entry(json_t *entry, void *context)
{
    struct trial *trial = context;
    if (finding_is(entry, REPORT_TEXT_KIND)) {
        keep_text(trial, entry);
        return;
    }
    /* A build starts thousands of processes, and only a JSON file of the user's has a use for these. */
    if (!options.json) {
        json_object_del(entry, "live");
        json_object_del(entry, "timeline");
    }
    json_array_append(trial->entries, entry);
}

/* What follows "==PID== ", or NULL for a line without that, such as a trace line. */
static const char *after_prefix(const char *line, long long *pid)
{
    char *end = NULL;
    if (strncmp(line, "==", 2) == 0)
        *pid = strtoll(line + 2, &end, 10);
    return end && strncmp(end, "== ", 3) == 0 ? end + 3 : NULL;
}

static void pass_log_on(const struct trial *trial, FILE *log, bool show_remarks)
{
    static json_t *remarks_shown;
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, log) > 0) {
        long long pid = trial->ending.pid;
        const char *text = after_prefix(line, &pid);
        if ((text && show_remarks && set_add(&remarks_shown, text)) || trial->number == 1)
            fputs(line, destination_log(pid));
    }
    free(line);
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
    trial->behaviour = behaviour_of(board, trial->ending, trial_first_fault(trial));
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
    environment_add_pair(&pairs, "json", json_path);
    environment_add_pair(&pairs, "log", log_path);
    environment_add_pair(&pairs, "experiment", shared.path ? shared.path : "");
    environment_set_options(text_string(&pairs));
    text_release(&pairs);

    struct progress progress = {number, setup->expected_allocations, shared.board};
    struct run_request request = {number == 1, setup->most_milliseconds, show_progress, &progress};
    struct trial trial = {number, runner_run(request), json_array(), .reports = json_object()};
    FILE *findings = open_and_remove(json_path);
    json_lines_visit(findings, "the program's findings", keep_entry, &trial);
    fclose(findings);
    FILE *log = open_and_remove(log_path);
    pass_log_on(&trial, log, setup->show_remarks);
    fclose(log);
    read_board(&trial, shared.board);
    board_file_remove(&shared);
    return trial;
}

void trial_release(struct trial *trial)
{
    json_decref(trial->entries);
    json_decref(trial->reports);
    behaviour_release(&trial->behaviour);
    *trial = (struct trial){0};
}

const json_t *trial_first_fault(const struct trial *trial)
{
    for (size_t i = 0; i < json_array_size(trial->entries); i++)
        if (finding_is_fault(json_array_get(trial->entries, i)))
            return json_array_get(trial->entries, i);
    return NULL;
}

bool trial_rewrote_every_module(const struct trial *trial)
{
    bool has_summary = false;
    for (size_t i = 0; i < json_array_size(trial->entries); i++) {
        const json_t *unchecked = json_object_get(json_array_get(trial->entries, i), "not_rewritten");
        has_summary |= unchecked != NULL;
        for (size_t j = 0; j < json_array_size(unchecked); j++)
            if (!number_at(json_array_get(unchecked, j), "functions"))
                return false;
    }
    return has_summary;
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
    const json_t *texts = json_object_get(trial->reports, key_of_number(pid).digits);
    for (size_t i = 0; i < json_array_size(texts); i++) {
        const char *text = json_string_value(json_array_get(texts, i));
        for (struct slice rest = slice_of(text ? text : ""), line; rest.length;) {
            slice_split(&rest, '\n', &line);
            fprintf(out, "==%lld== %.*s\n", pid, (int)line.length, line.bytes);
        }
    }
}
