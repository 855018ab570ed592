/* Suppressions held against findings that were written as JSON. */
#pragma once

#include "base/text/text.h"

#include <jansson.h>
#include <stdio.h>

/* Adds the files of a colon-separated list. Ends the command on a broken one. */
void known_findings_load(const char *paths);

/* Give it every entry in the order of its file. True for a suppressed finding. A summary is never covered,
 * but has its totals lowered by what was. */
bool known_findings_cover(json_t *entry);
long long known_findings_covered(void);

/* Appends an entry that covers the finding, if it needs one. */
void known_findings_entry_for(const json_t *finding, struct text *out);

/* The same, unless it has been given before. */
void known_findings_add_new_entry(const json_t *finding, struct text *out);

/* Those that hid nothing, either here or in the runs whose summaries were seen. */
void known_findings_list_unused(FILE *out);
