/* The report as SARIF 2.1.0. Results are written one at a time, as there may be very many. */
#include "base/compiler.h"
#include "base/text/text.h"
#include "ckalloc_config.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"
#include "cli/report/formats.h"
#include "cli/report/project_paths.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SCHEMA "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
#define ROOT_ID "%SRCROOT%"

static const char *description_of(const char *kind)
{
    static const char *const kinds[][2] = {
        {"high-guard", "Write past the end of a heap block"},
        {"low-guard", "Write before the start of a heap block"},
        {"out-of-bounds", "Access outside a heap block"},
        {"use-after-free", "Use of a heap block after it was freed"},
        {"double-free", "Heap block freed twice"},
        {"invalid-free", "Free of a pointer that is no heap block"},
        {"mismatched-free", "Heap block freed by the wrong function, or with the wrong size"},
        {"uninitialised", "Use of heap bytes that were never set"},
        {"overlap", "Copy between overlapping ranges"},
        {"bad-size", "Allocation of a negative size"},
        {"bad-alignment", "Allocation with an invalid alignment"},
        {"crash", "Crash"},
        {"leak", "Heap blocks that were never freed"},
        {"injected-failure", "Allocation that was made to fail"},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(kinds[i][0], kind) == 0)
            return kinds[i][1];
    return kind;
}

/* Takes over the string. */
static json_t *string_of(char *string)
{
    json_t *value = repaired_string(string);
    free(string);
    return value;
}

static json_t *message_of(char *text)
{
    return needed(json_pack("{s:o}", "text", string_of(text)));
}

static bool is_in_project(const json_t *frame)
{
    char *uri = project_relative_uri(string_at(frame, "file"));
    bool is_inside = uri;
    free(uri);
    return is_inside;
}

static json_t *location_of(const json_t *frame)
{
    const char *file = string_at(frame, "file");
    const char *path = *file ? file : string_at(frame, "module");
    char *relative = project_relative_uri(path);
    json_t *location = json_object();
    if (*path) {
        json_t *artifact =
            needed(json_pack("{s:o, s:s*}", "uri", string_of(relative ? relative : file_uri(path)),
                             "uriBaseId", relative ? ROOT_ID : NULL));
        long long line = *file ? number_at(frame, "line") : 0;
        json_object_set_new(location, "physicalLocation",
                            json_pack("{s:o, s:o*}", "artifactLocation", artifact, "region",
                                      line > 0 ? json_pack("{s:I}", "startLine", line) : NULL));
    }
    json_object_set_new(location, "logicalLocations",
                        json_pack("[{s:o, s:s}]", "name", string_of(frame_name(frame)), "kind", "function"));
    return location;
}

/* A pull request can only show a line of the project. Null if the stack has none. */
static const json_t *frame_in_project(const json_t *stack)
{
    if (is_in_project(stack_own_frame(stack)))
        return stack_own_frame(stack);
    for (size_t i = 0; i < json_array_size(stack); i++)
        if (is_in_project(json_array_get(stack, i)))
            return json_array_get(stack, i);
    return NULL;
}

static const json_t *main_frame(const json_t *finding)
{
    const json_t *site = json_object_get(finding, "site");
    const json_t *frame = is_in_project(site) ? site : NULL;
    for (size_t i = 0; i < STACK_NAME_COUNT && !frame; i++)
        frame = frame_in_project(finding_stack(finding, stack_names[i]));
    return frame ? frame : site;
}

static json_t *stack_of(const json_t *stack, const char *name)
{
    json_t *frames = json_array();
    for (size_t i = 0; i < json_array_size(stack); i++)
        json_array_append_new(frames, json_pack("{s:o}", "location", location_of(json_array_get(stack, i))));
    return json_pack("{s:o, s:o}", "message", message_of(formatted("%s", name)), "frames", frames);
}

/* Leaves out line numbers, so that an edit further up does not make a finding new. */
static json_t *fingerprint_of(const json_t *finding)
{
    struct digest digest = {0};
    digest_add(&digest, string_at(finding, "kind"));
    digest_add(&digest, string_at(finding, "leak"));
    for (size_t i = 0; i < STACK_NAME_COUNT; i++) {
        const json_t *stack = finding_stack(finding, stack_names[i]);
        for (size_t depth = 0; depth < json_array_size(stack); depth++)
            digest_add(&digest, string_at(json_array_get(stack, depth), "function"));
    }
    return json_pack("{s:o}", "functions/v1", string_of(formatted("%016" PRIx64, digest.halves[1])));
}

/* Brackets would make a link of a message's words, and braces a placeholder. */
static void add_literally(struct text *message, const char *words)
{
    for (; *words; words++) {
        if (strchr("[]\\", *words))
            text_add_char(message, '\\');
        else if (strchr("{}", *words))
            text_add_char(message, *words);
        text_add_char(message, *words);
    }
}

static void add_stacks(json_t *result, const json_t *finding, struct text *message)
{
    json_t *stacks = json_array();
    json_t *related = json_array();
    for (size_t i = 0; i < STACK_NAME_COUNT; i++) {
        const json_t *stack = finding_stack(finding, stack_names[i]);
        if (!json_array_size(stack))
            continue;
        json_array_append_new(stacks, stack_of(stack, stack_names[i]));
        if (strcmp(stack_names[i], "found") == 0 || finding_is(finding, "leak"))
            continue;
        const json_t *frame = frame_in_project(stack);
        json_t *location = location_of(frame ? frame : stack_own_frame(stack));
        json_object_set_new(location, "id", json_integer((json_int_t)i));
        json_object_set_new(location, "message", message_of(formatted("%s here", stack_names[i])));
        json_array_append_new(related, location);
        text_format(message, " It was [%s here](%zu).", stack_names[i], i);
    }
    json_object_set_new(result, "stacks", stacks);
    json_object_set_new(result, "relatedLocations", related);
}

static json_t *result_of(const struct item *item, const json_t *finding)
{
    const char *level = item->urgency == URGENCY_FAULT     ? "error"
                        : item->urgency > URGENCY_POSSIBLE ? "warning"
                                                           : "note";
    const json_t *frame = main_frame(finding);
    json_t *result =
        needed(json_pack("{s:s, s:s, s:[o*], s:o, s:I}", "ruleId", string_at(finding, "kind"), "level", level,
                         "locations", frame ? location_of(frame) : NULL, "partialFingerprints",
                         fingerprint_of(finding), "occurrenceCount", (json_int_t)item->count));
    char space[512];
    struct text message = TEXT_IN(space);
    char *headline = finding_headline(finding, item->amount);
    add_literally(&message, headline);
    free(headline);
    if (*string_at(finding, "via")) {
        text_add(&message, ", through ");
        add_literally(&message, string_at(finding, "via"));
    }
    text_add_char(&message, '.');
    add_stacks(result, finding, &message);
    if (item->urgency == URGENCY_FAULT && json_is_false(json_object_get(finding, "exact")))
        text_add(&message, " This was found after the fact: `ckalloc find` names the guilty line.");
    json_object_set_new(result, "message", message_of(string_from_text(&message)));
    return result;
}

static json_t *invocation_of(const struct report *report)
{
    const struct totals *totals = &report->totals;
    json_t *gaps = report->evidence.gaps;
    json_t *notes = json_array();
    for (void *at = json_object_iter(gaps); at; at = json_object_iter_next(gaps, at))
        json_array_append_new(notes,
                              json_pack("{s:s, s:o}", "level", "error", "message",
                                        message_of(formatted("Not checked: %s.", json_object_iter_key(at)))));
    if (totals->damaged)
        json_array_append_new(
            notes, json_pack("{s:s, s:o}", "level", "error", "message",
                             message_of(formatted("The input is damaged: findings may be missing."))));
    if (totals->unscanned)
        json_array_append_new(
            notes, json_pack("{s:s, s:o}", "level", "warning", "message",
                             message_of(formatted("Leaks were not checked in %lld of %lld processes.",
                                                  totals->unscanned, totals->processes))));
    return json_pack("{s:b, s:o}", "executionSuccessful", !totals->damaged && !gaps,
                     "toolExecutionNotifications", notes);
}

static void write_value(FILE *out, const char *before, json_t *value)
{
    fputs(before, out);
    json_dumpf(needed(value), out, JSON_COMPACT);
    json_decref(value);
}

void write_sarif(FILE *out, const struct report *report, const char *root)
{
    project_set_root(root);
    json_t *rules = json_array();
    json_t *kinds = NULL;
    fputs("{\"version\":\"2.1.0\",\"$schema\":\"" SCHEMA "\",\"runs\":[{\"results\":[", out);
    for (size_t i = 0; i < report->findings.count; i++) {
        json_t *finding = item_entry(report->findings.items[i]);
        write_value(out, i ? ",\n" : "\n", result_of(report->findings.items[i], finding));
        const char *kind = string_at(finding, "kind");
        if (set_add(&kinds, kind))
            json_array_append_new(rules, json_pack("{s:s, s:{s:s}}", "id", kind, "shortDescription", "text",
                                                   description_of(kind)));

        json_decref(finding);
    }
    json_decref(kinds);
    write_value(
        out, "],\n\"tool\":",
        json_pack("{s:{s:s, s:s, s:o}}", "driver", "name", "ckalloc", "version", CK_VERSION, "rules", rules));
    write_value(out, ",\n\"originalUriBaseIds\":",
                json_pack("{s:{s:o}}", ROOT_ID, "uri", string_of(project_root_uri())));
    write_value(out, ",\n\"invocations\":", json_pack("[o]", invocation_of(report)));
    fputs("}]}\n", out);
}
