#include "cli/growth/outputs.h"

#include "base/text/text.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/report/formats.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool can_create_beside(const char *path)
{
    char *folder = formatted("%.*s.", (int)(base_name(path) - path), path);
    bool can = access(folder, W_OK | X_OK) == 0;
    free(folder);
    return can;
}

static bool are_one_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return a && b &&
           (strcmp(a, b) == 0 || (stat(a, &first) == 0 && stat(b, &second) == 0 && S_ISREG(first.st_mode) &&
                                  first.st_dev == second.st_dev && first.st_ino == second.st_ino));
}

void outputs_check(const struct request *request)
{
    const char *paths[] = {request->page, request->samples, request->pprof};
    for (size_t i = 0; i < 3; i++) {
        struct stat file;
        if (!paths[i])
            continue;
        if (are_one_file(paths[i], paths[(i + 1) % 3]))
            fail(STATUS_TROUBLE, "%s is named for two outputs", paths[i]);
        bool exists = stat(paths[i], &file) == 0;
        if (exists && S_ISDIR(file.st_mode))
            fail(STATUS_TROUBLE, "cannot write %s: %s", paths[i], strerror(EISDIR));
        if (exists ? access(paths[i], W_OK) != 0 : !can_create_beside(paths[i]))
            fail(STATUS_TROUBLE, "cannot write %s: %s", paths[i], strerror(errno));
    }
}

/* A link or a device is written in place. */
static bool replace_file(const char *path, void (*write)(FILE *out, const struct report *report),
                         const struct report *report)
{
    struct stat old;
    bool exists = lstat(path, &old) == 0;
    bool is_in_place = (exists && !S_ISREG(old.st_mode)) || !can_create_beside(path);
    char *draft = is_in_place ? formatted("%s", path) : formatted("%s.%d.part", path, getpid());
    FILE *out = fopen(draft, is_in_place ? "we" : "wxe");
    bool is_written = out;
    if (out) {
        if (exists && !is_in_place)
            fchmod(fileno(out), old.st_mode & 0777);
        write(out, report);
        is_written = !ferror(out);
        is_written &= fclose(out) == 0;
    }
    is_written = is_written && (is_in_place || rename(draft, path) == 0);
    if (!is_written)
        say("cannot write %s: %s", path, strerror(errno));
    if (!is_written && out && !is_in_place)
        unlink(draft);
    free(draft);
    return is_written;
}

bool outputs_write_page(const struct request *request, struct history *history)
{
    struct report report = {
        .histories = &history, .history_count = 1, .top = request->top, .page_reloads = !history->ending};
    return !request->page || replace_file(request->page, write_page, &report);
}

bool outputs_write_pprof(const struct request *request, struct history *history)
{
    static struct report report;
    report.histories = &history;
    report.history_count = 1;
    merge_finish(&report);
    bool is_written = !request->pprof || replace_file(request->pprof, write_pprof, &report);
    report.histories = NULL;
    return is_written;
}
