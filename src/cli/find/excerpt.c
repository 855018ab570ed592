#include "cli/find/excerpt.h"

#include "cli/common/messages.h"
#include "cli/findings/finding_fields.h"
#include "cli/findings/source_file.h"

#include <stdlib.h>
#include <sys/stat.h>

enum { CONTEXT_LINES = 2 };

static bool changed_since_build(const json_t *frame)
{
    struct stat source;
    struct stat module;
    return stat(string_at(frame, "file"), &source) == 0 && stat(string_at(frame, "module"), &module) == 0 &&
           source.st_mtime > module.st_mtime;
}

static void print_source(FILE *out, const json_t *frame)
{
    long long middle = number_at(frame, "line");
    if (!*string_at(frame, "file")) {
        fputs("  (this code has no debug info: build it with -g to get the line)\n", out);
        return;
    }
    struct source_file source = source_file_read(string_at(frame, "file"));
    bool readable = middle > 0 && (size_t)middle <= source.lines.count;
    for (long long number = middle - CONTEXT_LINES; readable && number <= middle + CONTEXT_LINES; number++) {
        char *line = source_file_line(&source, number);
        if (line) {
            fprintf(out, "%c %5lld | ", number == middle ? '>' : ' ', number);
            print_escaped(out, line);
            putc('\n', out);
        }
        free(line);
    }
    if (!readable)
        fputs("  (its source text is not at hand)\n", out);
    else if (changed_since_build(frame))
        fputs("  (this file is newer than the program, so its lines may have moved)\n", out);
    source_file_release(&source);
}

void excerpt_print(FILE *out, const char *title, const json_t *finding)
{
    const json_t *site = json_object_get(finding, "site");
    fprintf(out, "\n%s", title);
    frame_print(out, ": ", site);
    putc('\n', out);
    if (site)
        print_source(out, site);
    if (*string_at(finding, "via")) {
        fputs("  through its call of ", out);
        print_escaped(out, string_at(finding, "via"));
        putc('\n', out);
    }
    /* Of a use after free, either line may be the one to mend. */
    const json_t *freed = stack_own_frame(finding_stack(finding, "freed"));
    if (freed) {
        frame_print(out, "  freed at: ", freed);
        putc('\n', out);
    }
}
