#include "cli/valgrind/flag_files.h"

#include "base/compiler.h"
#include "base/suppress/text_file.h"
#include "base/system/sys.h"
#include "cli/valgrind/settings.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_NAME ".valgrindrc"

typedef void visitor(const char *word, const char *source);

static void visit_words(struct slice rest, const char *source, visitor *visit)
{
    struct text word = {0};
    for (enum word_result result; (result = slice_take_word(&rest, &word)) != WORD_NONE; text_clear(&word)) {
        if (text_string(&word)[0] == '#')
            break;
        if (result == WORD_UNCLOSED)
            fail(STATUS_REFUSED, "%sa quote is never closed", source);
        visit(formatted("%s", text_string(&word)), source);
    }
    text_release(&word);
}

static void visit_file(const char *path, visitor *visit)
{
    struct text content = {0};
    int error = sys_read_file(path, MIB, &content);
    if (error)
        fail(STATUS_REFUSED, "cannot read %s: %s", path, sys_error_text(error));
    text_narrow_utf16(&content);
    struct slice rest = {content.bytes, content.length};
    unsigned number = 0;
    for (struct slice line; slice_take_line(&rest, &line);) {
        char *source = formatted("%s:%u: ", path, ++number);
        if (line.length && line.bytes[0] != '#')
            visit_words(line, source, visit);
        free(source);
    }
    text_release(&content);
}

void flag_files_visit(visitor *visit)
{
    struct stat at_home = {0};
    struct stat here;
    char *path = getenv("HOME") ? formatted("%s/" FILE_NAME, getenv("HOME")) : NULL;
    if (path && stat(path, &at_home) == 0 && S_ISREG(at_home.st_mode))
        visit_file(path, visit);
    free(path);

    const char *variable = getenv("VALGRIND_OPTS");
    visit_words(slice_of(variable ? variable : ""), "VALGRIND_OPTS: ", visit);

    if (stat(FILE_NAME, &here) != 0 || (here.st_dev == at_home.st_dev && here.st_ino == at_home.st_ino))
        return;
    /* Its flags name files to overwrite, so a stranger must have had no hand in it. */
    if (!S_ISREG(here.st_mode) || here.st_uid != geteuid() || here.st_mode & S_IWOTH)
        say("./" FILE_NAME " is not read: it must be a plain file of yours that others cannot write");
    else
        visit_file("./" FILE_NAME, visit);
}
