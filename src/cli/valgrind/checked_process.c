#include "cli/valgrind/checked_process.h"

#include "base/protocols/verdict.h"
#include "base/text/slice.h"
#include "cli/findings/finding_fields.h"
#include "cli/valgrind/sink.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { CONTEXT_FRAMES = 4 }; /* by which Valgrind tells errors apart */

static FILE *first_log, *first_xml;
static char *first_log_identity, *first_xml_identity;
static long long first_pid;
static unsigned errors_numbered;

/* NULL if the process keeps the file that `*identity` stands for. */
static FILE *open_own(const struct destination *destination, const struct new_process *new_process,
                      char **identity)
{
    bool is_first = !*identity;
    char *wanted = sink_identity(destination, new_process);
    bool is_same = !is_first && strcmp(wanted, *identity) == 0;
    free(*identity);
    *identity = wanted;
    if (is_same)
        return NULL;
    struct text problem = {0};
    FILE *file = sink_open(destination, new_process, &problem);
    if (!file && is_first)
        fail(STATUS_REFUSED, "%s", text_string(&problem));
    if (!file)
        memcheck_line((struct process_file){first_log, new_process->pid}, "%s", text_string(&problem));
    text_release(&problem);
    return file;
}

static void close_xml(struct checked_process *process, const struct tally *tally)
{
    xml_end(process->xml, tally);
    first_xml = first_xml == process->xml ? NULL : first_xml;
    fclose(process->xml);
    process->xml = NULL;
}

static void open_outputs(struct checked_process *process, const struct new_process *new_process)
{
    FILE *log = open_own(&settings.log, new_process, &process->log_identity);
    if (log && process->owns_log)
        fclose(process->log.file);
    if (log) {
        process->log.file = log;
        process->owns_log = first_log != NULL;
    }
    FILE *xml = settings.wants_xml ? open_own(&settings.xml, new_process, &process->xml_identity) : NULL;
    if (xml && process->xml)
        close_xml(process, &(struct tally){0});
    if (xml) {
        process->xml = xml;
        xml_begin((struct process_file){xml, new_process->pid}, new_process->parent, new_process->command);
    }
}

static char *copy_of(const char *string)
{
    return string ? formatted("%s", string) : NULL;
}

static bool prints_summaries(const struct checked_process *process)
{
    return !settings.is_quiet && !settings.wants_xml && !process->is_silent;
}

static FILE *xml_of(const struct checked_process *process)
{
    return process->xml ? process->xml : first_xml;
}

static void announce(struct checked_process *process, const struct new_process *new_process)
{
    process->is_silent = process->is_finished = process->is_leaving = false;
    process->has_banner = true;
    if (prints_summaries(process))
        memcheck_banner(process->log, new_process->parent, new_process->command);
}

void checked_process_exec(struct checked_process *process, const struct new_process *new_process)
{
    open_outputs(process, new_process);
    announce(process, new_process);
    fflush(NULL);
}

struct checked_process *checked_process_begin(const struct new_process *new_process, bool is_fork)
{
    struct checked_process *process = needed(malloc(sizeof *process));
    *process = (struct checked_process){
        .log = {first_log, new_process->pid},
        .log_identity = copy_of(first_log_identity),
        .xml_identity = copy_of(first_xml_identity),
        .is_silent = is_fork && settings.silences_forks,
        .contexts = json_object(),
        .leaks = json_object(),
        .threads = json_object(),
        .shown_thread = 1,
    };
    if (!process->is_silent || settings.follows_children)
        open_outputs(process, new_process);
    if (!first_log) {
        first_log = process->log.file;
        first_pid = new_process->pid;
        first_xml = process->xml;
        first_log_identity = copy_of(process->log_identity);
        first_xml_identity = copy_of(process->xml_identity);
    }
    if (!is_fork || (process->owns_log && !process->is_silent))
        announce(process, new_process);
    fflush(NULL);
    return process;
}

static long long thread_number(const struct checked_process *process, const json_t *finding)
{
    long long id = number_at(finding, "thread");
    if (!id || id == number_at(finding, "pid"))
        return 1;
    struct number_key key = key_of_number(id);
    if (!json_object_get(process->threads, key.digits))
        json_object_set_new(process->threads, key.digits,
                            json_integer((json_int_t)json_object_size(process->threads) + 2));
    return number_at(process->threads, key.digits);
}

/* A child that outlives the document that it shared still has the log. */
static void show(struct checked_process *process, struct error *error)
{
    error->unique = errors_numbered++;
    if (process->is_silent)
        return;
    if (xml_of(process)) {
        xml_error(xml_of(process), error);
        return;
    }
    if (error->thread && error->thread != process->shown_thread)
        memcheck_line(process->log, "Thread %lld:", process->shown_thread = error->thread);
    memcheck_error(process->log, error);
}

static void show_fatal_signal(const struct checked_process *process, const json_t *crash)
{
    int number = 1;
    while (number < SIGSYS && strcmp(sigabbrev_np(number), string_at(crash, "signal") + strlen("SIG")) != 0)
        number++;
    json_t *frames = error_stack(crash, "found");
    if (process->xml)
        xml_fatal_signal(process->xml, thread_number(process, crash), number, frames);
    else
        memcheck_fatal_signal(process->log, number, frames);
    json_decref(frames);
}

/* Damage that is found after the fact is told apart by its packet, as its stack is only of the call that
 * found it. */
static char *damage_context(const json_t *finding)
{
    const json_t *packet = json_object_get(finding, "packet");
    return formatted("%s %s %d %d", string_at(finding, "access"), string_at(packet, "stack_hash"),
                     flag_at(packet, "freed"), number_at(finding, "offset") < 0);
}

static void take_fault(struct checked_process *process, const json_t *finding)
{
    bool is_exact = flag_at(finding, "exact");
    char *damage = damage_context(finding);
    char *context = is_exact ? error_context(finding, "found", CONTEXT_FRAMES) : formatted("%s", damage);
    json_t *index = json_object_get(process->contexts, context);
    bool is_store = is_exact && !*string_at(finding, "call") && field_is(finding, "access", "write");
    if (index) {
        process->faults[json_integer_value(index)].count++;
    } else {
        index = json_integer((json_int_t)process->fault_count);
        json_object_set_new(process->contexts, context, index);
        process->faults = with_room(process->faults, process->fault_count, sizeof *process->faults);
        process->faults[process->fault_count] = error_of_fault(finding);
        process->faults[process->fault_count].thread = thread_number(process, finding);
        show(process, &process->faults[process->fault_count++]);
    }
    if (is_store)
        json_object_set(process->contexts, damage, index);
    free(context);
    free(damage);
}

static void show_leaks(struct checked_process *process, const struct losses *losses, bool is_full,
                       struct tally *tally)
{
    size_t total = json_array_size(losses->records);
    for (size_t i = 0; i < total && is_full; i++) {
        const json_t *record = json_array_get(losses->records, i);
        unsigned kind = 1U << loss_kind_of(record);
        tally->errors += !!(kind & settings.error_kinds);
        tally->contexts += !!(kind & settings.error_kinds);
        if (kind & settings.shown_kinds) {
            struct error error = error_of_leak(record, i + 1, total);
            show(process, &error);
            error_release(&error);
        }
    }
}

static enum gate_verdict finish(struct checked_process *process, const json_t *summary)
{
    struct tally tally = {process->faults, process->fault_count, process->leak_errors,
                          (long long)process->fault_count + process->leak_errors, summary};
    for (size_t i = 0; i < process->fault_count; i++)
        tally.errors += process->faults[i].count;
    struct losses losses = loss_records_sum(process->leaks, summary);
    json_object_clear(process->leaks);
    if (process->xml)
        xml_status(process->xml, "FINISHED");
    if (summary && prints_summaries(process))
        memcheck_heap_summary(process->log, summary);
    show_leaks(process, &losses, settings.leak_check == LEAK_CHECK_FULL, &tally);
    if (summary && prints_summaries(process))
        memcheck_leak_summary(process->log, &losses, summary);
    if (prints_summaries(process) || (settings.lists_errors && !settings.wants_xml && !process->is_silent))
        memcheck_error_summary(process->log, &tally);
    if (process->xml)
        close_xml(process, &tally);
    json_decref(losses.records);
    process->is_finished = true;
    return verdict_of((struct evidence){tally.errors, summary != NULL, process->gaps});
}

static struct amount amount_at(const json_t *totals, size_t index)
{
    const json_t *total = json_array_get(totals, index);
    return (struct amount){number_at(total, "bytes"), number_at(total, "packets")};
}

/* One that the program has asked for. Its leaks have come before it. */
static void take_leak_check(struct checked_process *process, const json_t *entry)
{
    const json_t *totals = json_object_get(entry, "totals");
    struct losses losses = loss_records_sum(process->leaks, NULL);
    json_object_clear(process->leaks);
    for (size_t kind = 0; kind < LOSS_KINDS; kind++)
        losses.of_kind[kind] = amount_at(totals, kind);
    losses.suppressed = amount_at(totals, LOSS_KINDS);
    struct tally tally = {0};
    show_leaks(process, &losses, flag_at(entry, "full"), &tally);
    process->leak_errors += tally.errors;
    if (prints_summaries(process)) {
        memcheck_losses(process->log, &losses);
        memcheck_line(process->log, "%s", "");
    }
    json_decref(losses.records);
}

/* A line may come in several pieces. */
static void take_print(struct checked_process *process, const char *text)
{
    for (; *text && !process->is_silent; text++) {
        if (!process->is_within_line)
            fprintf(process->log.file, "**%lld** ", process->log.pid);
        fputc(*text, process->log.file);
        process->is_within_line = *text != '\n';
    }
}

static void take_remark(const struct checked_process *process, const char *text)
{
    for (struct slice rest = slice_of(text), line; rest.length && !process->is_silent;) {
        slice_split(&rest, '\n', &line);
        memcheck_line(process->log, "%.*s", (int)line.length, line.bytes);
    }
}

static void take_gap(struct checked_process *process, const char *message)
{
    process->gaps++;
    if (!process->is_silent)
        memcheck_line(process->log, GAP_OPENING "%s", message);
}

static bool is_error(const json_t *finding)
{
    const char *signal = string_at(finding, "signal");
    if (finding_is(finding, "crash"))
        return strcmp(signal, "SIGSEGV") == 0 || strcmp(signal, "SIGBUS") == 0;
    return finding_is_fault(finding) &&
           (settings.shows_mismatches || !finding_is(finding, "mismatched-free"));
}

struct listener_answer checked_process_take(struct checked_process *process, json_t *entry)
{
    struct listener_answer answer = {0};
    if (finding_is(entry, "remark")) {
        take_remark(process, string_at(entry, "text"));
    } else if (finding_is(entry, GAP_KIND)) {
        /* Short of a full check, no leak is an error. */
        if (settings.leak_check == LEAK_CHECK_FULL || !field_is(entry, "cause", "leak-scan"))
            take_gap(process, string_at(entry, "message"));
    } else if (finding_is(entry, "print")) {
        take_print(process, string_at(entry, "text"));
    } else if (finding_is(entry, "leak-check")) {
        take_leak_check(process, entry);
    } else if (finding_is(entry, "exec")) {
        process->is_leaving = flag_at(entry, "coming");
    } else if (finding_is(entry, "summary")) {
        answer.status = finish(process, entry) == VERDICT_CLEAN ? 0 : settings.exit_code;
    } else if (finding_is(entry, "leak")) {
        loss_records_note(process->leaks, entry);
    } else if (is_error(entry)) {
        take_fault(process, entry);
        if (settings.exits_on_first_error) {
            answer = (struct listener_answer){ORDER_EXIT_NOW, settings.exit_code};
            if (!process->is_silent && !settings.wants_xml)
                memcheck_line(process->log, "Exit program on first error (--exit-on-first-error=yes)");
            finish(process, NULL);
        }
    }
    if (finding_is(entry, "crash") && *string_at(entry, "signal") && !process->is_silent && !answer.orders)
        show_fatal_signal(process, entry);
    fflush(NULL);
    return answer;
}

void checked_process_end(struct checked_process *process)
{
    /* A fork that only goes on to exec is not worth a word. */
    process->is_silent |= process->is_leaving && !process->has_banner && !process->fault_count;
    if (!process->is_finished) {
        if (!process->is_leaving && !process->gaps)
            take_gap(process, GAP_NO_SUMMARY_MESSAGE);
        else if (process->is_leaving && (prints_summaries(process) || process->log.pid == first_pid))
            memcheck_line(process->log,
                          "No last check: the process went on as a program that is not followed");
        finish(process, NULL);
    }
    fflush(NULL);
    if (process->owns_log)
        fclose(process->log.file);
    for (size_t i = 0; i < process->fault_count; i++)
        error_release(&process->faults[i]);
    free(process->faults);
    free(process->log_identity);
    free(process->xml_identity);
    json_decref(process->contexts);
    json_decref(process->leaks);
    json_decref(process->threads);
    free(process);
}
