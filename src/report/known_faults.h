/* The suppressions of this process, held against its findings. */
#pragma once

#include "report/finding.h"
#include "report/summary.h"

/* Reads the files of SUPPRESSIONS, or says in `problem` why not. */
bool known_faults_load(struct text *problem);
bool known_faults_any(void);
bool known_faults_cover_accesses(void);

/* Needs `call` and `found` filled in. A fault that repeats is answered with no lock. */
bool finding_is_suppressed(const struct finding *finding);

/* `is_certain` is false if a thread could not be stopped. */
bool leak_is_suppressed(const struct group *group, enum leak_class leak, bool is_certain);

/* Logs an entry that would cover the finding. Needs LOCK_REPORT. */
void known_faults_print_entry(const struct finding *finding);

/* Does nothing without UNUSED_SUPPRESSIONS. */
void known_faults_list_unused(void);

/* Adds the summary's field for the entries that were used, with a comma before it. */
void known_faults_add_json(struct text *out);

/* A forked child answers only for itself. */
void known_faults_after_fork(void);
