#include "report/log.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "base/text/slice.h"
#include "report/json_report.h"
#include "report/listener_client.h"
#include "report/output_file.h"
#include "report/pending_line.h"
#include "report/standard_error.h"

#include <asm/ioctls.h>
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

static struct output_file log_file, json_file;
static bool is_quiet, json_failure_told, is_in_report;

/* A pipe keeps a write whole against other processes only up to PIPE_BUF, so cut between lines. */
static int write_lines(int descriptor, bool may_be_pipe, const char *bytes, size_t length)
{
    int result = 0;
    while (length && !result) {
        const char *last = may_be_pipe && length > PIPE_BUF ? memrchr(bytes, '\n', PIPE_BUF) : NULL;
        size_t part = last ? (size_t)(last + 1 - bytes) : length;
        result = output_write(descriptor, may_be_pipe, bytes, part);
        bytes += part;
        length -= part;
    }
    return result;
}

static void write_to_stderr(const struct text *text)
{
    int descriptor = has_private_descriptors ? -1 : standard_error_recover();
    if (descriptor >= 0)
        write_lines(descriptor, output_may_be_pipe(descriptor), text->bytes, text->length);
}

static bool write_to_file(struct output_file *file, const char *pattern, const struct text *text)
{
    int result = output_descriptor(file, pattern);
    if (result >= 0)
        result = write_lines(result, file->may_be_pipe, text->bytes, text->length);
    return result == 0;
}

/* What cannot go to its file goes to stderr, if it is a fault: that must not be lost. */
static void write_text(const struct text *text, bool is_fault)
{
    lock_take(LOCK_LOG);
    bool is_in_file = options.log && write_to_file(&log_file, options.log, text);
    if (!is_in_file && (is_fault || (!options.log && !log_is_quiet())))
        write_to_stderr(text);
    lock_release(LOCK_LOG);
}

static NOINLINE bool give_to_find(struct text *lines)
{
    char space[256];
    struct text entry = TEXT_IN(space);
    json_text(text_string(lines), &entry);
    lock_take(LOCK_LOG);
    bool is_written = !entry.cut && write_to_file(&json_file, options.json, &entry);
    lock_release(LOCK_LOG);
    text_release(&entry);
    return is_written;
}

void log_begin_report(void)
{
    store_relaxed(&is_in_report, options.experiment && options.json);
}

static void write_with_prefix(struct text *lines, bool is_fault)
{
    if (!lines->length || listener_take_text(lines) || (load_relaxed(&is_in_report) && give_to_find(lines)))
        return;
    char space[256];
    struct text out = TEXT_IN(space);
    for (struct slice rest = {lines->bytes, lines->length}, line; rest.length;) {
        slice_split(&rest, '\n', &line);
        /* With no memory left, each line goes out by itself. */
        if (!text_reserve(&out, line.length + sizeof "==4194304== ")) {
            write_text(&out, is_fault);
            text_clear(&out);
            line.length = smaller(line.length, out.capacity - sizeof "==4194304== \n");
        }
        text_format(&out, "==%d== %.*s\n", process_pid(), (int)line.length, line.bytes);
    }
    if (out.length)
        write_text(&out, is_fault);
    text_release(&out);
}

void log_lines(struct text *lines)
{
    write_with_prefix(lines, false);
}

void log_fault(struct text *lines)
{
    write_with_prefix(lines, true);
}

void log_format(const char *format, ...)
{
    char space[256];
    struct text lines = TEXT_IN(space);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(&lines, format, arguments);
    va_end(arguments);
    log_lines(&lines);
    text_release(&lines);
}

void log_trace_line(const struct text *line)
{
    static int descriptor = -1;
    static bool may_be_pipe;
    lock_take(LOCK_LOG);
    if (descriptor < 0 || load_acquire(&descriptors_may_have_changed)) {
        __atomic_store_n(&descriptors_may_have_changed, false, __ATOMIC_SEQ_CST);
        descriptor = options.log ? output_descriptor(&log_file, options.log) : standard_error_descriptor();
        may_be_pipe = options.log ? log_file.may_be_pipe : output_may_be_pipe(descriptor);
    }
    bool is_wanted = options.log ? descriptor >= 0 : !log_is_quiet();
    bool was_closed = is_wanted && write_lines(descriptor, may_be_pipe, line->bytes, line->length) == -EBADF;
    if (was_closed)
        descriptor = -1;
    lock_release(LOCK_LOG);
    if (was_closed)
        write_text(line, false);
}

bool log_json_line(const struct text *line)
{
    lock_take(LOCK_LOG);
    bool written = !line->cut && write_to_file(&json_file, options.json, line);
    lock_release(LOCK_LOG);
    if (!written)
        log_once(&json_failure_told, "a line could not be written to the file of CKALLOC_JSON");
    return written;
}

bool log_wants_colour(void)
{
    for (char *const *setting = process_first_environment(); *setting; setting++)
        if (strncmp(*setting, "NO_COLOR=", strlen("NO_COLOR=")) == 0 || strcmp(*setting, "TERM=dumb") == 0)
            return false;
    char terminal_settings[64];
    return !options.log && sys_call(SYS_ioctl, standard_error_descriptor(), TCGETS, terminal_settings) == 0;
}

void log_set_quiet(bool quiet)
{
    store_relaxed(&is_quiet, quiet);
}

bool log_is_quiet(void)
{
    return load_relaxed(&is_quiet);
}

void log_open_files(void)
{
    lock_take(LOCK_LOG);
    if (options.log)
        output_descriptor(&log_file, options.log);
    if (options.json)
        output_descriptor(&json_file, options.json);
    pending_line_hold_file();
    lock_release(LOCK_LOG);
}

void log_recover_stderr(void)
{
    lock_take(LOCK_LOG);
    standard_error_recover();
    lock_release(LOCK_LOG);
}

void log_after_fork(void)
{
    is_in_report = false;
    output_after_fork(&log_file, options.log);
    output_after_fork(&json_file, options.json);
    descriptors_note_change();
}
