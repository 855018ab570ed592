/* The report as one HTML file. The script in page/ draws it; this gives it the data and the source text. */
#include "base/compiler.h"
#include "ckalloc_config.h"
#include "cli/findings/finding_fields.h"
#include "cli/findings/source_file.h"
#include "cli/report/formats.h"
#include "cli/report/growth/growth_output.h"
#include "cli/report/page_files.h"

#include <stdlib.h>
#include <string.h>

#define MOST_BYTES_OF_A_SET (2 * MIB)
enum {
    CONTEXT_LINES = 3,
    MOST_FINDINGS = 1000,
    MOST_STACKS = 2000,
    MOST_SUMMARIES = 200,
    MOST_HISTORIES = 10
};

/* `wanted` holds a list of line numbers for each file. */
static void want_source(json_t *wanted, const json_t *frame)
{
    const char *file = string_at(frame, "file");
    long long line = number_at(frame, "line");
    if (!*file || line < 1 || line > INT32_MAX)
        return;
    if (!json_object_get(wanted, file))
        json_object_set_new(wanted, file, json_array());
    json_array_append_new(json_object_get(wanted, file), json_integer(line));
}

static void want_stack(json_t *wanted, const json_t *stack)
{
    for (size_t depth = 0; depth < json_array_size(stack); depth++)
        want_source(wanted, json_array_get(stack, depth));
}

/* The text around each of `lines`, by line number. */
static json_t *excerpts_of(const char *path, const json_t *lines)
{
    json_t *excerpts = json_object();
    struct source_file source = source_file_read(path);
    for (size_t i = 0; i < json_array_size(lines); i++) {
        long long middle = json_integer_value(json_array_get(lines, i));
        for (long long number = middle - CONTEXT_LINES; number <= middle + CONTEXT_LINES; number++) {
            struct number_key key = key_of_number(number);
            char *line = json_object_get(excerpts, key.digits) ? NULL : source_file_line(&source, number);
            if (line)
                json_object_set_new(excerpts, key.digits, repaired_string(line));
            free(line);
        }
    }
    source_file_release(&source);
    return excerpts;
}

/* How many of the set's first items a page can bear. */
static size_t count_that_fits(const struct distinct_items *set, size_t most)
{
    size_t count = 0;
    for (size_t bytes = 0; count < smaller(set->count, most) && bytes < MOST_BYTES_OF_A_SET; count++)
        bytes += strlen(set->items[count]->text);
    return count;
}

static json_t *finding_data(const struct item *item, json_t *wanted)
{
    json_t *finding = item_entry(item);
    json_t *programs = json_array();
    for (size_t i = 0; i < item->share_count; i++)
        json_array_append_new(programs, json_string(item->shares[i].program));
    json_object_set_new(finding, "programs", programs);
    json_object_set_new(finding, "count", json_integer(item->count));
    json_object_set_new(finding, "processes", json_integer(item->processes));
    json_object_set_new(finding, "bytes", json_integer(item->amount.bytes));
    json_object_set_new(finding, "packets", json_integer(item->amount.packets));
    want_source(wanted, json_object_get(finding, "site"));
    for (size_t i = 0; i < STACK_NAME_COUNT; i++)
        want_stack(wanted, finding_stack(finding, stack_names[i]));
    return finding;
}

static void add_to_profile(const char *program, json_t *stack, struct amount amount, void *profile)
{
    json_array_append_new(profile, json_pack("{s:s, s:O?, s:I, s:I}", "program", program, "stack", stack,
                                             "bytes", amount.bytes, "packets", amount.packets));
}

static json_t *profile_data(const struct report *report, enum profile profile,
                            const struct distinct_items *set)
{
    json_t *data = json_array();
    merge_visit_profile(report, profile, count_that_fits(set, MOST_STACKS), add_to_profile, data);
    return data;
}

static json_t *histories_data(const struct report *report, json_t *wanted)
{
    json_t *histories = json_array();
    for (size_t i = report->history_count - smaller(report->history_count, MOST_HISTORIES);
         i < report->history_count; i++) {
        json_t *history = growth_page_data(report->histories[i], report->top);
        const json_t *stacks = json_object_get(history, "stacks");
        for (size_t which = 0; which < json_array_size(stacks); which++)
            want_stack(wanted, json_object_get(json_array_get(stacks, which), "stack"));
        json_array_append_new(histories, history);
    }
    return histories;
}

static json_t *page_data(const struct report *report)
{
    json_t *sources = json_object();
    json_t *findings = json_array();
    for (size_t i = 0, count = count_that_fits(&report->findings, MOST_FINDINGS); i < count; i++)
        json_array_append_new(findings, finding_data(report->findings.items[i], sources));
    json_t *summaries = json_array();
    for (size_t i = 0, count = count_that_fits(&report->summaries, MOST_SUMMARIES); i < count; i++)
        json_array_append_new(summaries, item_entry(report->summaries.items[i]));
    json_t *histories = histories_data(report, sources);
    for (void *at = json_object_iter(sources); at; at = json_object_iter_next(sources, at))
        json_object_iter_set_new(sources, at,
                                 excerpts_of(json_object_iter_key(at), json_object_iter_value(at)));

    const struct totals *totals = &report->totals;
    const struct {
        const char *key;
        json_t *value;
    } fields[] = {
        {"version", json_string(CK_VERSION)},
        {"processes", json_integer(totals->processes)},
        {"unfinished", json_integer(totals->unfinished)},
        {"unscanned", json_integer(totals->unscanned)},
        {"gaps", report->evidence.gaps ? json_incref(report->evidence.gaps) : json_object()},
        {"damaged", json_integer(totals->damaged)},
        {"faults", json_integer(totals->faults)},
        {"distinct_faults", json_integer(totals->distinct_faults)},
        {"distinct_leaks", json_integer(totals->distinct_leaks)},
        {"leaked_bytes", json_integer(totals->leaked.bytes)},
        {"leaked_packets", json_integer(totals->leaked.packets)},
        {"finding_count", json_integer((json_int_t)report->findings.count)},
        {"history_count", json_integer((json_int_t)report->history_count)},
        {"reloads", json_boolean(report->page_reloads)},
        {"findings", findings},
        {"leaked", profile_data(report, PROFILE_LEAKED, &report->findings)},
        {"live", profile_data(report, PROFILE_LIVE, &report->live)},
        {"summaries", summaries},
        {"histories", histories},
        {"sources", sources},
    };
    json_t *data = json_object();
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        json_object_set_new(data, fields[i].key, fields[i].value);
    return data;
}

/* With no < in it, nothing in the data can end its script element. */
static int write_inside_script(const char *bytes, size_t length, void *out)
{
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == '<')
            fputs("\\u003c", out);
        else
            putc(bytes[i], out);
    }
    return 0;
}

/* Writes the template up to the next gap in it, and returns what follows the gap. */
static const char *write_until(FILE *out, const char *template, const char *gap)
{
    const char *found = strstr(template, gap);
    if (!found)
        fail(STATUS_TROUBLE, "the page's template lacks %s", gap);
    fwrite(template, 1, found - template, out);
    return found + strlen(gap);
}

void write_page(FILE *out, const struct report *report)
{
    json_t *data = page_data(report);
    const char *rest = write_until(out, (const char *)page_html, "@STYLE@");
    fputs((const char *)page_css, out);
    rest = write_until(out, rest, "@DATA@");
    json_dump_callback(data, write_inside_script, out, JSON_COMPACT);
    rest = write_until(out, rest, "@SCRIPT@");
    fputs((const char *)page_js, out);
    fputs(rest, out);
    json_decref(data);
}
