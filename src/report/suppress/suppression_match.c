#include "report/suppress/suppression.h"

#include "base/options/options.h"
#include "base/system/sys.h"
#include "base/text/glob.h"
#include "stack/frames.h"

#include <string.h>

/* Valgrind's stacks begin with its own copy of the allocating function, under any of these names. */
static bool matches_allocator(const struct frame_pattern *pattern, enum allocator allocator)
{
    static const char names[][144] = {
        [BY_MALLOC] = "malloc",
        [BY_CALLOC] = "calloc",
        [BY_REALLOC] = "realloc",
        [BY_MEMALIGN] = "memalign,posix_memalign,aligned_alloc,valloc,pvalloc",
        [BY_NEW] =
            "_Znwm,_ZnwmRKSt9nothrow_t,_ZnwmSt11align_val_t,_ZnwmSt11align_val_tRKSt9nothrow_t,operator new",
        [BY_NEW_ARRAY] = "_Znam,_ZnamRKSt9nothrow_t,_ZnamSt11align_val_t,_ZnamSt11align_val_tRKSt9nothrow_t,"
                         "operator new[]",
        [BY_TCL_ALLOC] = "malloc,Tcl_Alloc",
        [BY_TCL_REALLOC] = "realloc,Tcl_Realloc",
    };
    if (pattern->kind == PATTERN_OBJECT)
        return glob_matches(pattern->glob, "/usr/libexec/valgrind/vgpreload_memcheck-amd64-linux.so");
    for (struct slice rest = slice_of(names[allocator]), name; rest.length;) {
        char terminated[48] = {0};
        slice_split(&rest, ',', &name);
        memcpy(terminated, name.bytes, name.length);
        if (glob_matches(pattern->glob, terminated))
            return true;
    }
    return false;
}

/* Valgrind knows a library by the file behind its links, and so do the entries written for it. */
static bool matches_real_path(struct slice glob, const char *path)
{
    struct text real = {0};
    bool matches = sys_real_path(path, &real) && glob_matches(glob, text_string(&real));
    text_release(&real);
    return matches;
}

static bool matches_frame(const struct frame_pattern *pattern, const struct frame *frame)
{
    const struct symbol *symbol = &frame->symbol;
    bool function = glob_matches(pattern->glob, symbol->function[0] ? symbol->function : "???") ||
                    (symbol->linkage_name[0] && glob_matches(pattern->glob, symbol->linkage_name));
    bool object = frame->module && glob_matches(pattern->glob, frame->module->path);
    switch (pattern->kind) {
    case PATTERN_FUNCTION:
        return function ||
               (slice_is(pattern->glob, "(below main)") && frame->module && frame->module->is_runtime);
    case PATTERN_OBJECT:
        return object || (frame->module && matches_real_path(pattern->glob, frame->module->path));
    case PATTERN_SOURCE:
        return glob_matches(pattern->glob, base_name(symbol->file)) &&
               (!pattern->line || pattern->line == symbol->line);
    default:
        return function || object || (symbol->file[0] && glob_matches(pattern->glob, symbol->file));
    }
}

static bool matches_anywhere(const struct frame_pattern *pattern, const struct stack *stack)
{
    struct frame frame;
    for (struct frame_walk walk = frames_of(stack, FRAMES_ALL); frames_next(&walk, &frame);)
        if (matches_frame(pattern, &frame))
            return true;
    return false;
}

/* `reached` has bit i set if the frames so far can have used up the first i patterns. A NULL frame is the
 * allocating function. */
static uint64_t advance(const struct suppression *suppression, uint64_t reached, const struct frame *frame,
                        enum allocator allocator)
{
    uint64_t next = 0;
    for (unsigned i = 0; i < suppression->frame_count; i++) {
        const struct frame_pattern *pattern = &suppression->frames[i];
        if (!(reached >> i & 1))
            continue;
        if (pattern->kind == PATTERN_ANY_FRAMES) {
            reached |= (uint64_t)2 << i;
            next |= (uint64_t)3 << i;
        } else if (frame ? matches_frame(pattern, frame) : matches_allocator(pattern, allocator)) {
            next |= (uint64_t)2 << i;
        }
    }
    return next | (reached >> suppression->frame_count << suppression->frame_count);
}

static bool matches_in_order(const struct suppression *suppression, enum allocator allocator,
                             const struct stack *stack)
{
    uint64_t reached = advance(suppression, 1, NULL, allocator);
    /* In Valgrind, realloc(NULL, n) shows as malloc, with or without realloc behind it. */
    if (allocator == BY_REALLOC) {
        uint64_t as_malloc = advance(suppression, 1, NULL, BY_MALLOC);
        reached |= as_malloc | advance(suppression, as_malloc, NULL, BY_REALLOC);
    }
    struct frame frame;
    for (struct frame_walk walk = frames_of(stack, FRAMES_ALL); reached && frames_next(&walk, &frame);)
        if (!frame.module || !frame.module->is_ours)
            reached = advance(suppression, reached, &frame, allocator);
    /* An entry longer than DEPTH matches if all that was kept agrees, unless it was still searching. */
    bool cut_short = (unsigned)(stack->frame_count - stack->first_outside) == options.depth;
    for (unsigned i = 0; i < suppression->frame_count && reached >> i; i++) {
        if (suppression->frames[i].kind == PATTERN_ANY_FRAMES) {
            reached |= (reached >> i & 1) << (i + 1);
            cut_short = false;
        } else if (cut_short && reached >> i & 1) {
            return true;
        }
    }
    return reached >> suppression->frame_count;
}

bool suppressions_match(const struct suppression *list, enum leak_class leak, enum allocator allocator,
                        const struct stack *stack)
{
    for (; list; list = list->next) {
        if (!(list->leak_classes >> leak & 1))
            continue;
        if (list->frames[0].kind == PATTERN_ANYWHERE ? matches_anywhere(&list->frames[0], stack)
                                                     : matches_in_order(list, allocator, stack))
            return true;
    }
    return false;
}
