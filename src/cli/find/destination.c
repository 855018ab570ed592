#include "cli/find/destination.h"

#include "base/options/options.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct destination {
    FILE *file; /* NULL if it could not be opened */
    char *path;
};

static struct destination log_file, json_file;

static void close_file(struct destination *destination)
{
    if (destination->file)
        close_output(destination->file, destination->path);
    free(destination->path);
    *destination = (struct destination){0};
}

static FILE *file_for(struct destination *destination, const char *pattern, long long pid)
{
    char space[256];
    struct text path = TEXT_IN(space);
    text_add_with_pid(&path, pattern, (int)pid);
    if (!destination->path || strcmp(destination->path, text_string(&path)) != 0) {
        close_file(destination);
        destination->path = formatted("%s", text_string(&path));
        destination->file = fopen(destination->path, "ae");
        if (!destination->file)
            say("cannot write %s: %s", destination->path, strerror(errno));
        else if (destination == &json_file)
            setvbuf(destination->file, NULL, _IONBF, 0);
    }
    text_release(&path);
    return destination->file;
}

FILE *destination_log(long long pid)
{
    FILE *file = options.log ? file_for(&log_file, options.log, pid) : NULL;
    return file ? file : stderr;
}

void destination_add_json(const json_t *entries)
{
    for (size_t i = 0; options.json && i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        FILE *file = file_for(&json_file, options.json, number_at(entry, "pid"));
        if (!file)
            continue;
        /* In one write, as other processes may share the file. */
        char *object = needed(json_dumps(entry, JSON_COMPACT));
        char *line = formatted("%s\n", object);
        fputs(line, file);
        free(line);
        free(object);
    }
}

void destination_close(void)
{
    close_file(&log_file);
    close_file(&json_file);
}
