/* A stored stack as people read it: with names, and with inlined functions as frames of their own. */
#pragma once

#include "stack/depot.h"
#include "stack/symbols.h"

struct frame {
    const struct module *module; /* NULL for generated code */
    uintptr_t offset;            /* in the module, inside the instruction */
    struct symbol symbol;
    bool inlined;
};

enum frame_choice {
    FRAMES_ALL,
    FRAMES_TO_MAIN,   /* without the runtime's start-up code */
    FRAMES_OF_PROGRAM /* nor the runtime's frames before the site */
};

struct frame_walk {
    const struct stack *stack;
    unsigned index, end, inlined_index;
    bool ends_at_main;
};

struct frame_walk frames_of(const struct stack *stack, enum frame_choice choice);
bool frames_next(struct frame_walk *walk, struct frame *frame);

/* The innermost frame outside the runtime and SKIP, or else the direct caller. */
struct frame frames_site(const struct stack *stack);
