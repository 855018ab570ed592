/* The code that could not be rewritten, so that its accesses have no tests. */
#pragma once

#include "base/text/text.h"

/* Only one thread at a time may call these two. `first` is the address in the module of one such function. */
void unchecked_code_note_functions(const char *path, size_t count, uint32_t first);
void unchecked_code_note_module(const char *path, const char *reason);

/* A line for each module. */
void unchecked_code_add_text(struct text *out);

/* A member of the summary, behind its comma. */
void unchecked_code_add_json(struct text *out);
