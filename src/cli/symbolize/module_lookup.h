/* A program or library, and what is known about each address in it. */
#pragma once

#include "base/protocols/symbols.h"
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

/* Visits the frames at an address, innermost inlined function first, and returns their number. */
size_t module_visit_frames(struct module *module, uint64_t address,
                           void (*visit)(const struct source_frame *frame));

/* Adds the answer to a question of base/protocols/symbols.h, if it has one. False if it is none of those. */
bool module_answer(struct module *module, uint64_t address, const char *question, struct text *name);
