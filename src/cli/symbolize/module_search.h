/* From the base name that a text report shows to the module's file. */
#pragma once

#include "cli/symbolize/module_lookup.h"

/* A file, or a folder of files, that the user gave. These come first. */
void module_search_offer(const char *path);

/* What a report says about a module of process `pid`. `build_id` may be NULL. */
void module_search_declare(long pid, const char *path, const char *build_id);

/* NULL if there is no such file, which is said once on stderr. `pid` is 0 if unknown. */
struct module *module_search(long pid, const char *name);
