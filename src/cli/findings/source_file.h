/* The user's source text, for excerpts. */
#pragma once

#include "cli/common/xalloc.h"

struct source_file {
    char *text;
    struct strings lines; /* none if the file is missing, huge or not text */
};

struct source_file source_file_read(const char *path);
void source_file_release(struct source_file *source);

/* Counted from 1; NULL beyond either end. The caller frees it. Tabs are expanded, and a long line is cut. */
char *source_file_line(const struct source_file *source, long long number);
