#include "cli/symbolize/report_filter.h"

#include "base/compiler.h"
#include "base/text/slice.h"
#include "base/text/text.h"
#include "cli/common/longest_line.h"
#include "cli/common/xalloc.h"
#include "cli/symbolize/module_search.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MODULE_LINE_START "module "
#define MODULE_LINE_MIDDLE " has build id "

enum { WIDEST_FUNCTION_COLUMN = 40 };

/* A line of ckalloc's, perhaps behind a time stamp or the like. */
struct line {
    const char *start, *body, *end; /* the body follows ==PID==, and the end is past the newline */
    long pid;
};

/* A line of a stack. They wait for the stack's end, as new names change the width of their column. */
struct row {
    struct slice before, after;
    char *function, *location;
};

static struct row *rows;
static size_t row_count;

static bool all_found;

static struct slice between(const char *start, const char *end)
{
    return (struct slice){start, end - start};
}

static const char *find_in(const char *start, const char *end, const char *word)
{
    return memmem(start, end - start, word, strlen(word));
}

/* The body is NULL for someone else's line, or for JSON. */
static struct line line_at(const char *start, const char *limit)
{
    const char *newline = memchr(start, '\n', limit - start);
    struct line line = {.start = start, .end = newline ? newline + 1 : limit};
    for (const char *at = start; *start != '{' && (at = find_in(at, line.end, "==")); at++) {
        struct slice rest = between(at + 2, line.end);
        uint64_t pid;
        if (slice_take_number(&rest, 10, &pid) && slice_take_prefix(&rest, "== "))
            return (struct line){start, rest.bytes, line.end, (long)pid};
    }
    struct slice rest = between(start, line.end);
    if (slice_take_prefix(&rest, "ckalloc") || slice_take_prefix(&rest, "ckfree ") ||
        slice_take_prefix(&rest, "guilty "))
        line.body = start;
    return line;
}

static char *unescaped(const char *start, const char *end)
{
    char *name = needed(strndup(start, end - start));
    string_unescape(name);
    return name;
}

static char *escaped(const char *name, enum escape escape)
{
    struct text text = {0};
    text_add_escaped(&text, name, escape);
    return string_from_text(&text);
}

static void learn_module(struct line line)
{
    struct slice rest = between(line.body, line.end);
    const char *middle = find_in(line.body, line.end, MODULE_LINE_MIDDLE);
    if (!slice_take_prefix(&rest, MODULE_LINE_START) || !middle || middle < rest.bytes)
        return;
    char *path = unescaped(rest.bytes, middle);
    char *build_id = unescaped(middle + strlen(MODULE_LINE_MIDDLE), line.end);
    build_id[strspn(build_id, "0123456789abcdef")] = '\0';
    module_search_declare(line.pid, path, *build_id ? build_id : NULL);
    free(build_id);
    free(path);
}

/* The frames at the MODULE+0xOFFSET that begins at `name` and has its + at `plus`. Also gives its end. */
static struct source_frames resolve(struct line line, const char *name, const char *plus, const char **end)
{
    struct slice rest = between(plus + strlen("+0x"), line.end);
    uint64_t address;
    char *plain = unescaped(name, plus);
    struct source_frames frames = {0};
    if (slice_take_number(&rest, 16, &address) && *plain && strcmp(plain, "?") != 0) {
        struct module *module = module_search(line.pid, plain);
        if (module)
            frames = module_frames(module, address);
        all_found &= module != NULL;
    }
    free(plain);
    *end = rest.bytes;
    return frames;
}

static void put(struct slice slice, FILE *out)
{
    fwrite(slice.bytes, 1, slice.length, out);
}

static void put_rows(FILE *out)
{
    size_t column = 1;
    for (size_t i = 0; i < row_count; i++)
        if (strlen(rows[i].function) <= WIDEST_FUNCTION_COLUMN)
            column = larger(column, strlen(rows[i].function));
    for (size_t i = 0; i < row_count; i++) {
        put(rows[i].before, out);
        fprintf(out, "%-*s  %s", (int)column, rows[i].function, rows[i].location);
        put(rows[i].after, out);
        free(rows[i].function);
        free(rows[i].location);
    }
    free(rows);
    rows = NULL;
    row_count = 0;
}

static void add_row(struct row row)
{
    rows = with_room(rows, row_count, sizeof *rows);
    rows[row_count++] = row;
}

/* Takes a line of the form `  FUNCTION  LOCATION`. */
static bool take_row(struct line line)
{
    const char *function = line.body + 2;
    if (function >= line.end || memcmp(line.body, "  ", 2) != 0 || *function == ' ')
        return false;
    const char *gap = find_in(function, line.end, "  ");
    if (!gap)
        return false;
    const char *location = gap;
    while (location < line.end && *location == ' ')
        location++;
    const char *plus = find_in(location, line.end, "+0x");
    const char *end = location;
    struct source_frames frames = plus ? resolve(line, location, plus, &end) : (struct source_frames){0};
    for (size_t i = 0; i < larger(frames.count, 1); i++) {
        const struct source_frame *frame = frames.count ? &frames.items[i] : &(struct source_frame){0};
        char *file = escaped(frame->file, KEEP_BLANKS);
        bool unended = i + 1 < frames.count && line.end[-1] != '\n';
        add_row((struct row){.before = between(line.start, function),
                             .function = *frame->function ? escaped(frame->function, KEEP_BLANKS)
                                                          : needed(strndup(function, gap - function)),
                             .location = *file ? formatted("%s:%d", file, frame->line)
                                               : needed(strndup(location, end - location)),
                             .after = unended ? slice_of("\n") : between(end, line.end)});
        free(file);
    }
    free(frames.items);
    return true;
}

/* A site, `module+0xoffset 0`, becomes `file line`. An offset by itself becomes `file:line`. */
static void put_line(struct line line, FILE *out)
{
    const char *done = line.start;
    for (const char *at = line.body, *plus; at && (plus = find_in(at, line.end, "+0x"));) {
        const char *blank = memrchr(at, ' ', plus - at);
        const char *name = blank ? blank + 1 : at;
        /* An option in a hint, as in site=prog+0x11a9, must go on naming the site as the program knows it. */
        at = plus + 1;
        if (memchr(name, '=', plus - name))
            continue;
        struct source_frames frames = resolve(line, name, plus, &at);
        if (frames.count && *frames.items[0].file) {
            struct slice rest = between(at, line.end);
            bool is_site = slice_take_prefix(&rest, " 0");
            char *file = escaped(base_name(frames.items[0].file), ESCAPE_BLANKS);
            put(between(done, name), out);
            fprintf(out, "%s%c%d", file, is_site ? ' ' : ':', frames.items[0].line);
            free(file);
            done = at = rest.bytes;
        }
        free(frames.items);
    }
    put(between(done, line.end), out);
}

/* A report names a module's file after the stacks that show it, so `learnt` runs ahead of `limit`. */
static bool filter(const char *text, const char *limit, struct slice learnt, FILE *out)
{
    struct line line;
    all_found = true;
    for (const char *at = learnt.bytes; at < learnt.bytes + learnt.length; at = line.end)
        if ((line = line_at(at, learnt.bytes + learnt.length)).body)
            learn_module(line);
    for (const char *at = text; at < limit; at = line.end) {
        line = line_at(at, limit);
        if (line.body && take_row(line))
            continue;
        put_rows(out);
        put_line(line, out);
    }
    put_rows(out);
    return all_found;
}

static size_t whole_lines(const char *text, size_t length)
{
    const char *newline = memrchr(text, '\n', length);
    return newline ? newline + 1 - text : 0;
}

bool filter_report_stream(const char *start, size_t length, int input, FILE *out)
{
    enum { LOOK_AHEAD = 1 << 20, PAUSE_MS = 200 };
    struct text held = {0};
    size_t learnt = 0;
    bool found = true;
    text_add_bytes(&held, start, length);
    for (ssize_t got = 1; got;) {
        bool paused = poll(&(struct pollfd){input, POLLIN, 0}, 1, PAUSE_MS) == 0;
        if (!paused) {
            if (!text_reserve(&held, LOOK_AHEAD))
                fail(STATUS_TROUBLE, "out of memory");
            got = read(input, held.bytes + held.length, LOOK_AHEAD);
            if (got < 0)
                fail(STATUS_TROUBLE, "cannot read the report: %s", strerror(errno));
            held.length += got;
        }
        if (got && !paused && held.length < 2 * (size_t)LOOK_AHEAD)
            continue;
        size_t whole = got ? whole_lines(held.bytes, held.length) : held.length;
        refuse_long_line(held.length - whole, "stdin");
        size_t ready = !got || paused ? whole : whole_lines(held.bytes, held.length - LOOK_AHEAD);
        found &=
            filter(held.bytes, held.bytes + ready, between(held.bytes + learnt, held.bytes + whole), out);
        memmove(held.bytes, held.bytes + ready, held.length -= ready);
        learnt = whole - ready;
        if (fflush(out) != 0)
            break;
        if (paused)
            poll(&(struct pollfd){input, POLLIN, 0}, 1, -1);
    }
    text_release(&held);
    return found;
}
