#include "cli/findings/source_file.h"

#include "base/compiler.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define MOST_FILE (64 * MIB)
enum { MOST_LINE = 240, TAB_WIDTH = 8 };

static char *read_text(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || (size_t)status.st_size > MOST_FILE)
        return NULL;
    FILE *file = fopen(path, "re");
    if (!file)
        return NULL;
    char *text = needed(malloc(status.st_size + 1));
    size_t length = fread(text, 1, status.st_size, file);
    fclose(file);
    text[memchr(text, '\0', length) ? 0 : length] = '\0';
    return text;
}

struct source_file source_file_read(const char *path)
{
    struct source_file source = {.text = read_text(path)};
    for (char *rest = source.text; rest && *rest;)
        strings_add(&source.lines, strsep(&rest, "\n"));
    return source;
}

void source_file_release(struct source_file *source)
{
    free(source->text);
    free(source->lines.items);
}

char *source_file_line(const struct source_file *source, long long number)
{
    if (number < 1 || (size_t)number > source->lines.count)
        return NULL;
    char line[MOST_LINE + TAB_WIDTH];
    size_t length = 0;
    const char *rest = source->lines.items[number - 1];
    for (; *rest && length < MOST_LINE; rest++) {
        if (*rest == '\t') {
            size_t blanks = TAB_WIDTH - length % TAB_WIDTH;
            memset(line + length, ' ', blanks);
            length += blanks;
        } else if (*rest != '\r') {
            line[length++] = *rest;
        }
    }
    return formatted("%.*s%s", (int)length, line, *rest ? "..." : "");
}
