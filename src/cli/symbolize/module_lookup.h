/* A program or library, and what is known about each address in it. */
#pragma once

#include "base/protocols/symbolizer_protocol.h"
#include "base/text/text.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct module;

/* What is unknown is empty, or 0. */
struct source_frame {
    char function[SYMBOL_MOST_NAME + 1], linkage_name[SYMBOL_MOST_NAME + 1], file[SYMBOL_MOST_NAME + 1];
    int line;
};

/* Each module is opened once and kept. `build_id` is hex, or NULL if unknown. */
struct module *module_get(const char *path, const char *build_id);

/* Why the file itself could not be used, or NULL. */
const char *module_problem(const struct module *module);

/* Whether it or its debug file has any symbol. */
bool module_has_names(const struct module *module);

/* The frames at an address, innermost inlined function first. The caller frees the items. */
struct source_frames {
    struct source_frame *items;
    size_t count;
};
struct source_frames module_frames(struct module *module, uint64_t address);

/* Adds the answer to a question of base/protocols/symbolizer_protocol.h, if it has one. False if it is none
 * of those. */
bool module_answer(struct module *module, uint64_t address, const char *question, struct text *name);
