/* A stored stack as people read it: with names, and with inlined functions as frames of their own. */
#pragma once

#include "base/system/arch.h"
#include "stack/depot.h"
#include "stack/symbols.h"

struct frame {
    const struct module *module; /* NULL for generated code */
    uintptr_t offset;            /* in the module, inside the instruction */
    struct symbol symbol;
    bool inlined;
    bool is_user; /* the user's own code, and not in SKIP */
};

enum frame_choice {
    FRAMES_ALL,
    FRAMES_TO_MAIN,    /* without the runtime's start-up code */
    FRAMES_OF_PROGRAM, /* nor the runtime's frames before the site */
    FRAMES_NOT_INLINED /* for a stack that stands for a whole function */
};

struct frame_walk {
    const struct stack *stack;
    unsigned index, end, inlined_index;
    bool ends_at_main, skips_inlined;
    bool is_cut; /* once the walk is over: the program had further frames */
};

struct frame_walk frames_of(const struct stack *stack, enum frame_choice choice);
bool frames_next(struct frame_walk *walk, struct frame *frame);

/* The innermost frame outside the runtime and SKIP, or else the direct caller. Trace lines and listings
 * name this one. */
struct frame frames_site(const struct stack *stack);

/* What a finding is headed by: the user's innermost frame, or with none that of frames_site. */
struct frame frames_user_site(const struct stack *stack);

/* The user's frame that lies outside `passed` others. False if there is none. */
bool frames_user_frame(const struct stack *stack, unsigned passed, struct frame *frame);

/* The function that this frame called, or else the name of its library; or NULL. */
const char *frames_called_by_user(const struct stack *stack, unsigned passed);

/* Its symbol, if its module exports that; else NULL. The frame must have a module. */
const char *frame_exported_name(const struct frame *frame);

/* The runtime's function that the program's innermost frame called, perhaps through a wrapper of ours. False
 * if the call went no further than our own code, or has no name. */
bool frames_runtime_call(const struct stack *stack, struct frame *call);

/* Whether it begins outside the system's folders; this needs no names. The second frame counts too, for a
 * call through a library's wrapper. */
bool stack_is_own(const struct stack *stack);

/* The stack at `from`, past DEPTH if the user's code lies further out. `interrupted` may be NULL. */
const struct stack *stack_capture_for_report(const struct registers *from, const ucontext_t *interrupted);
