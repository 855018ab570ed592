/* Real stacks through the plugin, and made-up ones that a stand-in for the symbolizer gives names to. */
#pragma once

#include "stack/depot.h"
#include "support/plugin.h"

/* Loads the plugin, again if it was closed. */
void *plugin_open(void);
const char *plugin_path(void);
void travel(struct journey journey);

/* Frames are innermost first. Each is the symbolizer's answer: FRAME lines, several for inlined functions,
 * or "" for no debug info. IN_LIBC before it moves the frame from the plugin to the runtime. */
#define STACK(...) made_up_stack((const char *[]){__VA_ARGS__, NULL})
#define FRAME(function, file, line) function "\t\t" file "\t" #line "\n"
#define IN_LIBC "@"
const struct stack *made_up_stack(const char *const *frames);

/* A stack of `count` frames in no module, different for each `seed`. */
struct stack_draft numbered_draft(uint64_t seed, unsigned count);

extern struct stand_in {
    bool missing;
    unsigned deaths_left; /* how many more times it ends instead of answering */
    unsigned starts, questions;
} symbolizer;
