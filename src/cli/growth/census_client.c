#include "cli/growth/census_client.h"

#include "base/protocols/control_protocol.h"
#include "base/text/text.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"
#include "cli/findings/resolve.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* On success `answer` has whole lines, without the empty one at its end. */
static bool ask(struct connection *connection, const char *request, struct text *answer)
{
    char status = connection_open(connection) ? connection_ask(connection, request, -1) : '\0';
    char bytes[BUFSIZ];
    for (size_t length; status && (length = connection_receive(connection, bytes, sizeof bytes));)
        text_add_bytes(answer, bytes, length);
    const char *text = text_string(answer);
    size_t length = answer->length;
    if (connection->problem)
        return false;
    if (status != CONTROL_DONE && strstr(text, "unknown command") == text)
        connection->problem =
            formatted("process %d runs an older ckalloc; start it again with this one", connection->pid);
    else if (status != CONTROL_DONE)
        connection->problem =
            formatted("process %d refused: %.*s", connection->pid, (int)strcspn(text, "\n"), text);
    else if (strcmp(text, "\n") != 0 && (length < 2 || strcmp(text + length - 2, "\n\n") != 0))
        connection->problem = formatted("process %d broke off its answer", connection->pid);
    else
        answer->bytes[--answer->length] = '\0';
    return !connection->problem;
}

static long long take_count(char **rest)
{
    return (long long)(strtoull(*rest, rest, 16) & INT64_MAX);
}

bool census_take(struct connection *connection, bool with_scan, struct census *census)
{
    struct text answer = {0};
    bool is_whole = ask(connection, with_scan ? CONTROL_SCAN : CONTROL_CENSUS, &answer);
    if (is_whole) {
        census_release(census);
        char *rest = answer.bytes;
        census->heading = json_loads(strsep(&rest, "\n"), 0, NULL);
        for (char *line; (line = strsep(&rest, "\n")) && *line;) {
            census->rows = with_room(census->rows, census->row_count, sizeof *census->rows);
            struct row *row = &census->rows[census->row_count++];
            row->pid = connection->pid;
            row->id = take_count(&line);
            row->hash = take_count(&line);
            row->live.bytes = take_count(&line);
            row->live.packets = take_count(&line);
            row->lost.bytes = take_count(&line);
            row->lost.packets = take_count(&line);
        }
    }
    text_release(&answer);
    return is_whole;
}

static bool is_runtime(const json_t *stack, size_t index)
{
    return flag_at(json_array_get(stack, index), "runtime");
}

/* Leaves the frames that a report would show: none of the start-up code beyond main or a thread's
 * function. */
static void tidy_stack(json_t *stack)
{
    size_t end = json_array_size(stack);
    if (end > 3 && !is_runtime(stack, end - 1) && is_runtime(stack, end - 2) && is_runtime(stack, end - 3))
        end--;
    while (end > 1 && is_runtime(stack, end - 1))
        end--;
    while (json_array_size(stack) > end)
        json_array_remove(stack, end);
    for (size_t i = 0; i < end; i++) {
        json_t *frame = json_array_get(stack, i);
        json_object_del(frame, "runtime");
        if (!*string_at(frame, "build_id"))
            json_object_del(frame, "build_id");
    }
    resolve_stack(stack, time(NULL));
    for (end = 0; end < json_array_size(stack);)
        if (field_is(json_array_get(stack, end++), "function", "main"))
            break;
    while (json_array_size(stack) > end)
        json_array_remove(stack, end);
}

bool census_stacks(struct connection *connection, const struct row *const *rows, size_t count, json_t *stacks)
{
    struct text request = {0};
    struct text answer = {0};
    text_add(&request, CONTROL_STACKS);
    for (size_t i = 0; i < count; i++)
        text_format(&request, " %x", rows[i]->id);
    bool is_whole = ask(connection, text_string(&request), &answer);
    for (char *rest = answer.bytes, *line; is_whole && (line = strsep(&rest, "\n")) && *line;) {
        json_t *entry = json_loads(line, 0, NULL);
        tidy_stack(json_object_get(entry, "stack"));
        json_object_set(stacks, string_at(entry, "hash"), json_object_get(entry, "stack"));
        json_decref(entry);
    }
    text_release(&request);
    text_release(&answer);
    return is_whole;
}

void census_release(struct census *census)
{
    json_decref(census->heading);
    free(census->rows);
    census->heading = NULL;
    census->rows = NULL;
    census->row_count = 0;
}
