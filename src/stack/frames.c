#include "stack/frames.h"

#include "base/glibc/dynamic.h"
#include "base/options/options.h"
#include "base/text/own_code.h"
#include "base/text/text.h"
#include "stack/capture.h"

#include <string.h>

static const struct symbol unknown_symbol = {.function = "", .linkage_name = "", .file = ""};

static bool is_runtime(const struct stack *stack, unsigned index)
{
    const struct module *module = stack_module_of(stack, index);
    return module && module->is_runtime;
}

/* A C++ function is also known by its name without the parameters. */
static bool is_skipped(const struct symbol *symbol)
{
    if (!options.skip)
        return false;
    char bare[128] = {0};
    memcpy(bare, symbol->function, smaller(strcspn(symbol->function, "("), sizeof bare - 1));
    return bare[0] &&
           (glob_list_matches(options.skip, bare) || glob_list_matches(options.skip, symbol->function) ||
            glob_list_matches(options.skip, symbol->linkage_name));
}

struct frame_walk frames_of(const struct stack *stack, enum frame_choice choice)
{
    struct frame_walk walk = {.stack = stack,
                              .end = stack->frame_count,
                              .ends_at_main = choice != FRAMES_ALL,
                              .skips_inlined = choice == FRAMES_NOT_INLINED,
                              .is_cut = stack->is_cut};
    if (choice == FRAMES_ALL || stack->first_outside == stack->frame_count)
        return walk;
    if (choice == FRAMES_OF_PROGRAM)
        walk.index = stack->first_outside;
    /* A stripped program has no `main` to stop at, but its entry point lies beyond libc's frames. */
    unsigned kept = walk.end - stack->first_outside;
    if (kept > 2 && !stack->is_cut && is_runtime(stack, walk.end - 2))
        walk.end--;
    while (walk.end > stack->first_outside + 1U && is_runtime(stack, walk.end - 1))
        walk.end--;
    return walk;
}

bool frames_next(struct frame_walk *walk, struct frame *frame)
{
    if (walk->index >= walk->end)
        return false;
    const struct stack *stack = walk->stack;
    const struct module *module = stack_module_of(stack, walk->index);
    *frame = (struct frame){.module = module,
                            .offset = stack->pcs[walk->index] - 1 - (module ? module->bias : 0),
                            .symbol = unknown_symbol};
    const struct location *location = module ? symbols_locate(module, frame->offset) : NULL;
    if (location && location->count && walk->skips_inlined)
        walk->inlined_index = location->count - 1;
    if (location && walk->inlined_index < location->count) {
        frame->symbol = location->symbols[walk->inlined_index];
        frame->inlined = walk->inlined_index + 1 < location->count;
    } else if (module) {
        frame->symbol.is_users = module->is_users;
    }
    frame->is_user = frame->symbol.is_users && !is_skipped(&frame->symbol);
    if (stack_label(stack) && walk->index == stack->first_outside && !frame->symbol.line) {
        frame->symbol.file = stack_label(stack)->file;
        frame->symbol.line = stack_label(stack)->line;
    }
    walk->inlined_index = frame->inlined ? walk->inlined_index + 1 : 0;
    walk->index += !frame->inlined;
    if (walk->ends_at_main && !frame->inlined && strcmp(frame->symbol.function, "main") == 0) {
        walk->end = 0;
        walk->is_cut = false;
    }
    return true;
}

/* Passes over the runtime's frames unnamed: reading libc's debug info takes longer than a short program
 * runs. */
static bool next_outside_runtime(struct frame_walk *walk, struct frame *frame)
{
    while (walk->index < walk->end && is_runtime(walk->stack, walk->index))
        walk->index++;
    return frames_next(walk, frame);
}

struct frame frames_site(const struct stack *stack)
{
    struct frame frame = {.symbol = unknown_symbol};
    if (stack_label(stack)) {
        frame.symbol.file = stack_label(stack)->file;
        frame.symbol.line = stack_label(stack)->line;
        frame.is_user = true;
        return frame;
    }
    struct frame_walk walk = frames_of(stack, FRAMES_ALL);
    for (walk.index = stack->first_outside; next_outside_runtime(&walk, &frame);)
        if (!is_skipped(&frame.symbol))
            return frame;
    walk = frames_of(stack, FRAMES_ALL);
    frames_next(&walk, &frame);
    return frame;
}

const char *frame_exported_name(const struct frame *frame)
{
    const char *name = frame->symbol.linkage_name[0] ? frame->symbol.linkage_name : frame->symbol.function;
    if (frame->inlined || !frame->module->link_map)
        return NULL;
    struct dynamic_module module = dynamic_module_of(frame->module->link_map);
    return dynamic_symbol(&module, name) ? name : NULL;
}

/* libc's debug info has the names that it uses inside. */
static const char *called_name(const struct frame *frame)
{
    struct slice name = slice_of(frame->symbol.function);
    if (!frame->module)
        return NULL;
    if (!name.length)
        return base_name(frame->module->path);
    if (frame->module->is_runtime) {
        slice_take_prefix(&name, "__GI_");
        if (!slice_take_prefix(&name, "_IO_new_") && !slice_take_prefix(&name, "_IO_"))
            slice_take_prefix(&name, "__libc_");
        while (!strchr(name.bytes, ':') && !strstr(name.bytes, "__cxa_") && slice_take_prefix(&name, "_")) {
        }
    }
    return name.bytes;
}

bool frames_user_frame(const struct stack *stack, unsigned passed, struct frame *frame)
{
    struct frame_walk walk = frames_of(stack, FRAMES_TO_MAIN);
    while (!stack_label(stack) && next_outside_runtime(&walk, frame))
        if (frame->is_user && !passed--)
            return true;
    return false;
}

struct frame frames_user_site(const struct stack *stack)
{
    struct frame frame;
    return frames_user_frame(stack, 0, &frame) ? frame : frames_site(stack);
}

const char *frames_called_by_user(const struct stack *stack, unsigned passed)
{
    struct frame_walk walk = frames_of(stack, FRAMES_TO_MAIN);
    struct frame inner = {.symbol = unknown_symbol};
    for (struct frame frame; !stack_label(stack) && frames_next(&walk, &frame); inner = frame) {
        if (!frame.is_user || passed--)
            continue;
        if (!inner.module || !inner.module->is_ours)
            return called_name(&inner);
        bool is_innermost = walk.index - !frame.inlined == stack->first_outside;
        return is_innermost && frames_runtime_call(stack, &inner) ? inner.symbol.function : NULL;
    }
    return NULL;
}

/* The function that holds the code at this index, not one that was inlined there. */
static struct frame whole_frame(const struct stack *stack, unsigned index)
{
    struct frame frame = {.symbol = unknown_symbol};
    frames_next(&(struct frame_walk){.stack = stack, .index = index, .end = index + 1, .skips_inlined = true},
                &frame);
    return frame;
}

static bool is_ours(const struct stack *stack, unsigned index)
{
    const struct module *module = stack_module_of(stack, index);
    return !module || module->is_ours;
}

bool frames_runtime_call(const struct stack *stack, struct frame *call)
{
    unsigned end = stack->first_outside == stack->frame_count ? 0 : stack->first_outside;
    while (end && is_ours(stack, end - 1))
        end--;
    if (!end)
        return false;
    *call = whole_frame(stack, end - 1);
    /* A wrapper of ours knows what the program called. libc may have jumped on from there. */
    struct frame wrapper = whole_frame(stack, stack->first_outside - 1);
    const char *name = end < stack->first_outside && wrapper.module ? frame_exported_name(&wrapper) : NULL;
    if (name && strcmp(name, called_name(call)) != 0)
        call->symbol = (struct symbol){.function = name, .linkage_name = name, .file = ""};
    if (!call->symbol.function[0])
        return false;
    call->symbol.function = called_name(call);
    return true;
}

bool stack_is_own(const struct stack *stack)
{
    for (size_t i = stack->first_outside; i < smaller(stack->first_outside + 2, stack->frame_count); i++) {
        const struct module *module = stack_module_of(stack, i);
        if (module && module->is_users)
            return true;
    }
    return false;
}

const struct stack *stack_capture_for_report(const struct registers *from, const ucontext_t *interrupted)
{
    const struct stack *stack = stack_capture_to_depth(from, interrupted, options.depth);
    if (!stack->is_cut || frames_user_site(stack).is_user)
        return stack;
    const struct stack *deep = stack_capture_to_depth(from, interrupted, MOST_FRAMES);
    return frames_user_site(deep).is_user ? deep : stack;
}
