/* The report as one HTML file. The script in page/ draws it; this gives it the data and the source text. */
#include "base/compiler.h"
#include "base/text/text.h"
#include "ckalloc_config.h"
#include "cli/findings/finding.h"
#include "cli/findings/source_file.h"
#include "cli/report/formats.h"
#include "cli/report/page_files.h"

#include <stdlib.h>
#include <string.h>

enum { CONTEXT_LINES = 3, MOST_SUMMARIES = 200 };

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

static json_t *wanted_sources(const json_t *findings)
{
    static const char *const stacks[] = {"found", "allocated", "freed"};
    json_t *wanted = json_object();
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *finding = json_array_get(findings, i);
        want_source(wanted, json_object_get(finding, "site"));
        for (size_t which = 0; which < COUNT_OF(stacks); which++) {
            const json_t *stack = finding_stack(finding, stacks[which]);
            for (size_t depth = 0; depth < json_array_size(stack); depth++)
                want_source(wanted, json_array_get(stack, depth));
        }
    }
    return wanted;
}

/* jansson refuses a string that is not UTF-8, and old sources have comments in Latin-1. */
static json_t *repaired_string(const char *bytes)
{
    char space[512];
    struct text quoted = TEXT_IN(space);
    text_add_json(&quoted, bytes);
    json_t *string = json_loads(text_string(&quoted), JSON_DECODE_ANY, NULL);
    text_release(&quoted);
    return string;
}

/* The text around each of `lines`, by line number. */
static json_t *excerpts_of(const char *path, const json_t *lines)
{
    json_t *excerpts = json_object();
    struct source_file source = source_file_read(path);
    for (size_t i = 0; i < json_array_size(lines); i++) {
        long long middle = json_integer_value(json_array_get(lines, i));
        for (long long number = middle - CONTEXT_LINES; number <= middle + CONTEXT_LINES; number++) {
            char key[24];
            snprintf(key, sizeof key, "%lld", number);
            char *line = json_object_get(excerpts, key) ? NULL : source_file_line(&source, number);
            if (line)
                json_object_set_new(excerpts, key, repaired_string(line));
            free(line);
        }
    }
    source_file_release(&source);
    return excerpts;
}

static json_t *page_data(const struct report *report)
{
    json_t *sources = wanted_sources(report->findings);
    for (void *at = json_object_iter(sources); at; at = json_object_iter_next(sources, at))
        json_object_iter_set_new(sources, at,
                                 excerpts_of(json_object_iter_key(at), json_object_iter_value(at)));
    json_t *summaries = json_array();
    for (size_t i = 0; i < smaller(json_array_size(report->summaries), MOST_SUMMARIES); i++)
        json_array_append(summaries, json_array_get(report->summaries, i));

    const struct totals *totals = &report->totals;
    json_t *data = json_pack("{s:I, s:I, s:I, s:I, s:I}", "processes", totals->processes, "unfinished",
                             totals->unfinished, "faults", totals->faults, "leaked_bytes",
                             totals->leaked_bytes, "leaked_packets", totals->leaked_packets);
    json_object_set_new(needed(data), "version", json_string(CK_VERSION));
    json_object_set(data, "findings", report->findings);
    json_object_set(data, "leaked", report->leaked);
    json_object_set(data, "live", report->live);
    json_object_set_new(data, "summaries", summaries);
    json_object_set_new(data, "sources", sources);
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
    const char *found = needed(strstr(template, gap));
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
