/* The functions of ckalloc.h, and the way in for gdb. */
#define CK_MEM_DEBUG
#define CK_API EXPORT

#include "base/compiler.h"
#include "ckalloc.h"

#include "base/glibc/dynamic.h"
#include "base/system/lock.h"
#include "control/memory_command.h"
#include "preload/route.h"
#include "preload/start.h"
#include "report/log.h"
#include "track/counts/counters.h"
#include "track/counts/live_list.h"
#include "track/faults/validate.h"
#include "track/packets/size_class_usage.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define LABELLED_CALL(function_name)                                                                         \
    (&(struct call){.name = (function_name), .caller = CALLER_REGISTERS, .file = file, .line = line})

/* A module with these calls may be loaded into a program that has another malloc, and must then use that. */
static void *program_function(const char *name)
{
    struct dynamic_module module = dynamic_module_of(dynamic_definer(dynamic_first_module(), name));
    return dynamic_resolve(&module, name);
}

static void *resize(void *pointer, size_t size, struct call *call)
{
    if (!start_heap())
        return ((__typeof__(realloc) *)program_function("realloc"))(pointer, larger(size, 1));
    return route_resize(pointer, (struct request){size, 0, pointer ? BY_REALLOC : BY_MALLOC}, call);
}

static void *resize_or_abort(void *pointer, size_t size, struct call *call)
{
    void *result = resize(pointer, size, call);
    if (result)
        return result;
    char space[256];
    struct text line = TEXT_IN(space);
    text_format(&line, "unable to alloc %zu bytes, ", size);
    text_add_escaped(&line, call->file ? call->file : "?", KEEP_BLANKS);
    text_format(&line, " line %d", call->line);
    log_fault(&line);
    abort();
}

void *ck_alloc(size_t size, const char *file, int line)
{
    return resize_or_abort(NULL, size, LABELLED_CALL("ckalloc"));
}

void *ck_realloc(void *pointer, size_t size, const char *file, int line)
{
    return resize_or_abort(pointer, size, LABELLED_CALL("ckrealloc"));
}

void *ck_attempt_alloc(size_t size, const char *file, int line)
{
    return resize(NULL, size, LABELLED_CALL("attemptckalloc"));
}

void *ck_attempt_realloc(void *pointer, size_t size, const char *file, int line)
{
    return resize(pointer, size, LABELLED_CALL("attemptckrealloc"));
}

void ck_free(void *pointer, const char *file, int line)
{
    if (start_heap())
        route_release(pointer, (struct claim){FAMILY_MALLOC, ANY_SIZE, ANY_ALIGNMENT},
                      LABELLED_CALL("ckfree"));
    else
        ((__typeof__(free) *)program_function("free"))(pointer);
}

static bool can_answer(void)
{
    return start_heap() && !locks_held;
}

static int fail_with(int error)
{
    errno = error;
    return -1;
}

void ck_validate_all_memory(const char *file, int line)
{
    if (can_answer())
        validate_all(LABELLED_CALL("ck_validate_all_memory"));
}

int ck_dump_active_memory(const char *path)
{
    if (!can_answer())
        return fail_with(ENOTSUP);
    struct text lines = {0};
    int result = path ? live_list_to_file(path, false, LIVE_LIST_REPLACES) : live_list_to_text(false, &lines);
    log_lines(&lines);
    text_release(&lines);
    return result ? fail_with(-result) : 0;
}

int ck_get_memory_info(struct ck_memory_info *info, size_t size)
{
    _Static_assert(sizeof(struct class_usage) == sizeof(struct ck_size_class), "the rows are alike");
    _Static_assert(CLASS_COUNT <= CK_MOST_SIZE_CLASSES, "the rows fit");
    if (!info || !can_answer())
        return fail_with(info ? ENOTSUP : EINVAL);
    struct class_usage *rows = mapping_create(CLASS_COUNT * sizeof *rows);
    if (!rows)
        return fail_with(ENOMEM);
    size_class_usage_measure(rows);
    struct totals totals = counters_totals();
    const uint64_t counters[] = {totals.mallocs,      totals.frees,      totals.packets, totals.bytes,
                                 totals.most_packets, totals.most_bytes, CLASS_COUNT};
    _Static_assert(sizeof counters == offsetof(struct ck_memory_info, size_classes),
                   "the counters come first");
    memset(info, 0, size);
    memcpy(info, counters, smaller(size, sizeof counters));
    if (size > sizeof counters)
        memcpy(info->size_classes, rows, smaller(size - sizeof counters, CLASS_COUNT * sizeof *rows));
    mapping_destroy(rows, CLASS_COUNT * sizeof *rows);
    return 0;
}

int ck_memory(const char *command)
{
    if (!command || !can_answer())
        return fail_with(command ? ENOTSUP : EINVAL);
    struct text answer = {0};
    enum control_status status =
        memory_command_run(command, &(struct asker){.call = CALL_NAMED("ck_memory")}, &answer);
    log_lines(&answer);
    text_release(&answer);
    return status == CONTROL_REFUSED ? fail_with(EINVAL) : 0;
}

/* gdb writes a command here and calls the function, since it would allocate a string argument with the
 * program's malloc. The answer begins with a control_status, and lasts until the next call. */
EXPORT char ck_debugger_command[4096];
EXPORT const char *ck_debugger_run(void);

const char *ck_debugger_run(void)
{
    static struct text answer;
    if (!can_answer())
        return locks_held ? "2This thread is stopped inside ckalloc, under a lock: step out of it first.\n"
                          : "2This process is not tracked.\n";
    ck_debugger_command[sizeof ck_debugger_command - 1] = '\0';
    text_clear(&answer);
    text_add_char(&answer, CONTROL_DONE);
    char status =
        memory_command_run(ck_debugger_command,
                           &(struct asker){.call = CALL_NAMED("memory check"), .is_outside = true}, &answer);
    if (!answer.length)
        return "2Out of memory.\n";
    answer.bytes[0] = status;
    return text_string(&answer);
}
