/* Memcheck's text, and its XML of protocol 4. */
#pragma once

#include "cli/valgrind/error.h"
#include "cli/valgrind/loss_records.h"

struct process_file {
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
json_t *memcheck_banner_lines(char *const *command);

void memcheck_line(struct process_file out, const char *format, ...) __attribute__((format(printf, 2, 3)));
void memcheck_banner(struct process_file out, long long parent, char *const *command);
void memcheck_error(struct process_file out, const struct error *error);
void memcheck_fatal_signal(struct process_file out, int number, json_t *frames);
void memcheck_heap_summary(struct process_file out, const json_t *summary);
void memcheck_losses(struct process_file out, const struct losses *losses);
void memcheck_leak_summary(struct process_file out, const struct losses *losses, const json_t *summary);
void memcheck_error_summary(struct process_file out, const struct tally *tally);

void xml_begin(struct process_file out, long long parent, char *const *command);
void xml_error(FILE *out, const struct error *error);
void xml_fatal_signal(FILE *out, long long thread, int number, json_t *frames);
void xml_status(FILE *out, const char *state);
void xml_end(FILE *out, const struct tally *tally);
