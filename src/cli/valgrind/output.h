/* Memcheck's text, and its XML of protocol 4. */
#pragma once

#include "cli/valgrind/error.h"
#include "cli/valgrind/loss_records.h"

struct page {
    FILE *file;
    long long pid;
};

struct tally {
    const struct error *faults;
    size_t fault_count;
    long long errors, contexts;
    const json_t *summary; /* NULL if the process wrote none */
};

/* The lines that say what is running. The caller releases the array. */
json_t *text_banner_lines(char *const *command);

void text_line(struct page page, const char *format, ...) __attribute__((format(printf, 2, 3)));
void text_banner(struct page page, long long parent, char *const *command);
void text_error(struct page page, const struct error *error);
void text_fatal_signal(struct page page, int number, json_t *frames);
void text_heap_summary(struct page page, const json_t *summary);
void text_losses(struct page page, const struct losses *losses);
void text_leak_summary(struct page page, const struct losses *losses, const json_t *summary);
void text_error_summary(struct page page, const struct tally *tally);

void xml_begin(struct page page, long long parent, char *const *command);
void xml_error(FILE *out, const struct error *error);
void xml_fatal_signal(FILE *out, int number, json_t *frames);
void xml_status(FILE *out, const char *state);
void xml_end(FILE *out, const struct tally *tally);
