#include "preload/choice.h"

#include "base/options/options.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "base/text/glob.h"
#include "base/text/text.h"
#include "report/gaps.h"
#include "report/log.h"

#include <fcntl.h>
#include <string.h>

/* A script goes by its own path, not by its interpreter's. */
static bool names_this_program(struct slice pattern)
{
    const char *started = process_started_path();
    if (!memchr(pattern.bytes, '/', pattern.length))
        return glob_matches(pattern, process_name()) || glob_matches(pattern, base_name(started));
    struct text real = {0};
    struct text absolute = {0};
    struct text wanted = {0};
    struct slice typed = slice_of(started);
    slice_take_prefix(&typed, "./");
    slice_take_prefix(&pattern, "./");
    sys_absolute_path(NULL, typed.bytes, typed.length, &absolute);
    text_format(&wanted, "%s%.*s", pattern.bytes[0] == '/' ? "" : "*/", (int)pattern.length, pattern.bytes);
    pattern = slice_of(text_string(&wanted));
    bool matches = glob_matches(pattern, text_string(&absolute)) ||
                   (sys_real_path(started, &real) && glob_matches(pattern, text_string(&real)));
    text_release(&wanted);
    text_release(&absolute);
    text_release(&real);
    return matches;
}

/* `ckalloc run` makes the marker, and the first process that is chosen removes it. */
static bool remove_marker(void)
{
    return options.only_marker && sys_call(SYS_unlinkat, AT_FDCWD, options.only_marker, 0) == 0;
}

bool choice_is_this_program(void)
{
    bool has_inclusions = false;
    bool is_included = false;
    for (struct slice rest = slice_of(options.only ? options.only : ""), pattern; rest.length;) {
        slice_split(&rest, ',', &pattern);
        pattern = slice_trim(pattern);
        if (!slice_take_prefix(&pattern, "!")) {
            has_inclusions |= pattern.length > 0;
            is_included = is_included || names_this_program(pattern);
        } else if (names_this_program(pattern)) {
            return false;
        }
    }
    if (has_inclusions && !is_included)
        return false;
    remove_marker();
    return true;
}

void choice_tell_if_none(void)
{
    const char *owner = options.only_marker ? strrchr(options.only_marker, '.') : NULL;
    uint64_t pid;
    struct slice digits = slice_of(owner ? owner + 1 : "");
    if (!options.only || !slice_take_number(&digits, 10, &pid) || (int)pid != sys_pid() || !remove_marker())
        return;
    gap_count("no-match");
    struct text line = {0};
    text_add(&line, "nothing was checked: no process matched --only=");
    text_add_escaped(&line, options.only, KEEP_BLANKS);
    log_fault(&line);
    if (options.log) {
        options.log = NULL;
        log_fault(&line);
    }
    text_release(&line);
}
