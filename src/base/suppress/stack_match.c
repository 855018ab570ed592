#include "base/suppress/stack_match.h"

#include "base/suppress/frame_names.h"
#include "base/text/glob.h"

#include <string.h>

/* Bit i is set if the frames so far can have used up the first i patterns. */
typedef uint64_t progress;

#define AT(index) ((progress)1 << (index))

static bool is_ellipsis(const struct suppression *entry, unsigned index)
{
    return entry->frames[index].kind == PATTERN_ANY_FRAMES;
}

static progress past_ellipses(const struct suppression *entry, progress reached)
{
    for (unsigned i = 0; i < entry->frame_count; i++)
        if (reached & AT(i) && is_ellipsis(entry, i))
            reached |= AT(i + 1);
    return reached;
}

/* With no frame, the step is over the stack's call. */
static progress step(const struct suppression *entry, progress reached, const struct frame_view *frame,
                     const char *call)
{
    progress next = reached & AT(entry->frame_count);
    for (unsigned i = 0; i < entry->frame_count && reached >> i; i++) {
        const struct frame_pattern *pattern = &entry->frames[i];
        if (!(reached & AT(i)))
            continue;
        if (is_ellipsis(entry, i))
            next |= AT(i);
        else if (frame ? pattern_means_frame(pattern, frame) : pattern_means_call(pattern, call))
            next |= AT(i + 1);
    }
    /* Two tools seldom agree on what was inlined. */
    return past_ellipses(entry, frame && frame->is_inlined ? next | reached : next);
}

/* Frames that follow each other in the runtime, after the checked call that led there, if any. */
struct run {
    const char *call;
    const struct frame_view *frames;
    size_t count;
    bool starts_program;
};

static bool is_in_run(const struct frame_pattern *pattern, struct run run)
{
    bool found = pattern->kind == PATTERN_FUNCTION && pattern_means_call(pattern, run.call);
    for (size_t i = 0; i < run.count && !found && pattern->kind == PATTERN_FUNCTION; i++)
        found = pattern_means_frame(pattern, &run.frames[i]);
    return found;
}

/* The runtime's frames depend on its version, its debug info and on what either tool replaces. So it is
 * enough that the last of some patterns names a function of the run, or that all of them must lie in it. The
 * first is no evidence for the run that every stack ends in. */
static progress step_over_run(const struct suppression *entry, progress reached, struct run run)
{
    progress exact = run.call[0] ? step(entry, reached, NULL, run.call) : reached;
    bool has_nameless = false;
    for (size_t i = 0; i < run.count; i++) {
        exact = step(entry, exact, &run.frames[i], "");
        has_nameless |= !run.frames[i].function[0];
    }
    progress loose = 0;
    bool is_begun = false;
    bool is_all_inside = false;
    for (unsigned i = 0; i < entry->frame_count; i++) {
        const struct frame_pattern *pattern = &entry->frames[i];
        is_begun |= reached >> i & 1;
        if (!is_begun)
            continue;
        bool begins_here = reached & AT(i) && !(i && is_ellipsis(entry, i - 1));
        is_all_inside = (is_all_inside || begins_here) && pattern_is_inside_runtime(pattern);
        bool is_confirmed =
            (i + 1 < entry->frame_count && !run.starts_program) || reached & AT(i) || is_all_inside;
        if ((is_confirmed && is_in_run(pattern, run)) ||
            (is_all_inside && (has_nameless || pattern->kind == PATTERN_OBJECT)))
            loose |= AT(i + 1);
    }
    return exact | past_ellipses(entry, loose);
}

/* An entry that is longer than the kept frames matches if those agree, unless it was still searching. */
static bool agrees_so_far(const struct suppression *entry, progress reached)
{
    for (unsigned i = 0; i < entry->frame_count && !is_ellipsis(entry, i); i++)
        if (i && reached & AT(i))
            return true;
    return false;
}

bool stack_starts_program_at(const struct stack_view *stack, size_t index)
{
    size_t begin = index;
    while (begin && stack->frames[begin - 1].is_runtime)
        begin--;
    while (index < stack->count && stack->frames[index].is_runtime)
        index++;
    /* The program's entry point may follow. */
    return begin && !stack->is_cut && index + 1 >= stack->count;
}

static bool matches_from(const struct stack_view *stack, size_t index, const char *call,
                         const struct suppression *entry, progress reached)
{
    while (reached && !(reached & AT(entry->frame_count)) && (index < stack->count || call[0])) {
        struct run run = {call, stack->frames + index, 0, false};
        while (stack->frames && index + run.count < stack->count && run.frames[run.count].is_runtime)
            run.count++;
        run.starts_program = run.count && stack_starts_program_at(stack, index);
        if (run.count || call[0])
            reached = step_over_run(entry, reached, run);
        else
            reached = step(entry, reached, &stack->frames[index++], "");
        index += run.count;
        call = "";
    }
    return reached & AT(entry->frame_count) || (stack->is_cut && agrees_so_far(entry, reached));
}

bool stack_has_frame(const struct stack_view *stack, const struct frame_pattern *pattern)
{
    bool found = pattern->kind != PATTERN_OBJECT && pattern_means_call(pattern, stack->call);
    for (size_t i = 0; i < stack->count && !found; i++)
        found = pattern_means_frame(pattern, &stack->frames[i]);
    return found;
}

bool stack_matches_from_allocator(const struct stack_view *stack, const struct suppression *entry)
{
    /* A client request has no frame of its own. */
    if (!stack->call[0])
        return stack->count && stack_matches_from_access(stack, entry);
    progress reached = step(entry, past_ellipses(entry, AT(0)), NULL, stack->call);
    /* Valgrind's posix_memalign calls its memalign, and its realloc its malloc. */
    if (glob_list_matches("*align*,*valloc,realloc", stack->call))
        reached |= step(entry, reached, NULL, stack->call);
    return matches_from(stack, 0, "", entry, reached);
}

bool stack_matches_from_access(const struct stack_view *stack, const struct suppression *entry)
{
    return matches_from(stack, 0, stack->call, entry, past_ellipses(entry, AT(0)));
}

static size_t first_of_program(const struct stack_view *stack)
{
    size_t index = 0;
    while (index < stack->count && stack->frames[index].is_runtime)
        index++;
    return index;
}

bool stack_is_of_writer(const struct stack_view *stack, const struct suppression *entry)
{
    size_t first = first_of_program(stack);
    return first < stack->count && matches_from(stack, first, "", entry, past_ellipses(entry, AT(0)));
}

static bool is_main(const struct stack_view *stack, size_t index)
{
    return strcmp(stack->frames[index].function, "main") == 0;
}

bool stack_is_near_writer(const struct stack_view *stack, const struct suppression *entry)
{
    /* What happens inside libc's functions is caught in the act. */
    if (pattern_is_libc_function(&entry->frames[0]) || pattern_is_inside_runtime(&entry->frames[0]))
        return false;
    size_t first = first_of_program(stack);
    bool is_in_one_library = first < stack->count && strstr(base_name(stack->frames[first].module), ".so");
    for (size_t at = first; at < stack->count && !is_main(stack, at); at++) {
        const struct frame_view *frame = &stack->frames[at];
        is_in_one_library &= strcmp(frame->module, stack->frames[first].module) == 0;
        bool is_innermost = at == first || (stack->frames[at - 1].is_inlined && at == first + 1);
        unsigned candidates = is_innermost || is_in_one_library ? entry->frame_count : 1;
        for (unsigned i = 0; i < candidates && !frame->is_runtime; i++)
            if ((entry->frames[i].kind == PATTERN_FUNCTION || is_in_one_library) &&
                pattern_means_frame(&entry->frames[i], frame) && matches_from(stack, at, "", entry, AT(i)))
                return true;
    }
    return false;
}

bool stack_calls_into_entry(const struct stack_view *stack, const struct suppression *entry)
{
    progress reached = 0;
    for (unsigned i = 1; i < entry->frame_count; i++)
        if (pattern_is_libc_function(&entry->frames[i - 1]) && !pattern_is_inside_runtime(&entry->frames[i]))
            reached |= AT(i);
    return matches_from(stack, first_of_program(stack), "", entry, past_ellipses(entry, reached));
}
