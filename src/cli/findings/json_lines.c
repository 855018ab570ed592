#include "cli/findings/json_lines.h"

#include "base/text/slice.h"
#include "base/text/text.h"
#include "cli/common/longest_line.h"
#include "cli/findings/finding_fields.h"
#include "cli/findings/resolve.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#define UTF8_MARK "\xef\xbb\xbf"
#define ENTRY_START "{\"schema\""

enum { SCHEMA = 1, MOST_WARNINGS = 5 };

struct reader {
    const char *name;
    size_t line_number, entries, damaged;
};

static json_t *parse_entry(struct slice line)
{
    json_error_t error;
    json_t *entry = json_loadb(line.bytes, line.length, 0, &error);
    /* jansson's integers are signed, and a failed request may have been for SIZE_MAX. */
    if (!entry && json_error_code(&error) == json_error_numeric_overflow)
        entry = json_loadb(line.bytes, line.length, JSON_DECODE_INT_AS_REAL, &error);
    if (json_is_number(json_object_get(entry, "schema")) && *string_at(entry, "kind"))
        return entry;
    json_decref(entry);
    return NULL;
}

/* After a write that was cut short, the next process appends its own to the same line. */
static json_t *parse_last_entry(struct slice line)
{
    const char *end = line.bytes + line.length;
    const char *last = line.bytes;
    for (const char *next; (next = memmem(last + 1, end - last - 1, ENTRY_START, strlen(ENTRY_START)));)
        last = next;
    return last == line.bytes ? NULL : parse_entry((struct slice){last, end - last});
}

static void refuse_other_format(const struct reader *reader, struct slice line)
{
    const char *cause = "expected one JSON object a line with `schema` and `kind`, as --json writes";
    if (slice_take_prefix(&line, "\xff\xfe") || slice_take_prefix(&line, "\xfe\xff") ||
        memchr(line.bytes, '\0', line.length))
        cause = "this is UTF-16 or binary data; expected JSON lines in UTF-8";
    else if (slice_is(line, "{") || line.bytes[0] == '[')
        cause = "expected one JSON object a line; `jq -c` undoes indentation, `jq -c '.[]'` an array";
    fail(STATUS_TROUBLE, "%s:%zu: %s", reader->name, reader->line_number, cause);
}

static bool starts_as_entry(struct slice line)
{
    return memcmp(line.bytes, ENTRY_START, smaller(line.length, strlen(ENTRY_START))) == 0;
}

static bool is_line_end(int byte)
{
    return byte == '\n' || byte == '\r';
}

static json_t *read_line(struct reader *reader, struct slice line)
{
    bool ended = is_line_end(line.bytes[line.length - 1]);
    slice_take_prefix(&line, UTF8_MARK);
    line = slice_trim(line);
    if (!line.length)
        return NULL;
    json_t *entry = parse_entry(line);
    if (!entry) {
        bool cut_off = starts_as_entry(line) && (line.length > 1 || !ended);
        if (!cut_off && !reader->entries && !reader->damaged)
            refuse_other_format(reader, line);
        if (reader->damaged++ < MOST_WARNINGS)
            say("warning: %s:%zu: %s", reader->name, reader->line_number,
                ended ? "skipped a damaged entry" : "the file is cut off here; its whole lines are used");
        entry = parse_last_entry(line);
    }
    if (entry && number_at(entry, "schema") != SCHEMA)
        fail(STATUS_TROUBLE, "%s:%zu: this is schema %lld, and this ckalloc reads schema %d", reader->name,
             reader->line_number, number_at(entry, "schema"), SCHEMA);
    reader->entries += entry != NULL;
    return entry;
}

/* Takes a line with its LF, CR or CRLF. JSON has neither inside a string. */
static bool next_line(FILE *file, const char *name, struct text *line)
{
    text_clear(line);
    int byte;
    while ((byte = getc_unlocked(file)) != EOF) {
        if (line->length + 2 > line->capacity && !text_reserve(line, 1))
            fail(STATUS_TROUBLE, "out of memory");
        line->bytes[line->length++] = (char)byte;
        if (is_line_end(byte))
            break;
        refuse_long_line(line->length, name);
    }
    if (byte == '\r' && (byte = getc_unlocked(file)) != '\n')
        ungetc(byte, file);
    return line->length;
}

size_t json_lines_visit(FILE *file, const char *name, void (*visit)(json_t *entry, void *context),
                        void *context)
{
    struct reader reader = {.name = name};
    struct stat status = {0};
    fstat(fileno(file), &status);
    struct text line = {0};
    while (next_line(file, name, &line)) {
        reader.line_number++;
        json_t *entry = read_line(&reader, (struct slice){line.bytes, line.length});
        if (entry) {
            resolve_entry(entry, status.st_mtime);
            visit(entry, context);
        }
        json_decref(entry);
    }
    if (!feof(file))
        fail(STATUS_TROUBLE, "cannot read %s: %s", name, strerror(errno));
    if (reader.damaged > MOST_WARNINGS)
        say("warning: %s: %zu damaged entries in all", name, reader.damaged);
    text_release(&line);
    return reader.damaged;
}
