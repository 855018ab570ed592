/* A finding in memcheck's terms, ready for text or XML. */
#pragma once

#include "cli/valgrind/settings.h"

#include <jansson.h>

enum { MOST_SECTIONS = 4 };

/* A line, a stack, or a line and then its stack. */
struct section {
    char *line;
    json_t *frames;
};

struct error {
    const char *kind; /* as in the XML */
    struct section sections[MOST_SECTIONS];
    size_t section_count;
    long long leaked_bytes, leaked_blocks; /* the second is 0 unless it is a loss record */
    struct text suppression;
    unsigned unique;
    long long thread; /* counted from 1, which is the main one; 0 for a loss record */
    long long count;
};

struct error error_of_fault(const json_t *finding);

/* `number` counts from 1 to `total`. */
struct error error_of_leak(const json_t *finding, size_t number, size_t total);
void error_release(struct error *error);

/* One of the finding's stacks as Valgrind shows it: from the allocator or libc call, to --num-callers. */
json_t *error_stack(const json_t *finding, const char *name);

/* The same for findings whose stacks begin with the same `frames` frames. The caller frees it. */
char *error_context(const json_t *finding, const char *stack_name, uint64_t frames);

/* The frame's module as the kernel names it, behind any links. */
const char *error_module(const json_t *frame);

enum loss_kind loss_kind_of(const json_t *finding);
const char *loss_kind_words(enum loss_kind kind);

/* 1,234,567. The last few results stay valid. */
const char *with_commas(long long number);
