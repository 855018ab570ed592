/* The user's own --log and --json. Each run writes to temporary files, so `find` fills these itself. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* The log for text about this process, or stderr. Valid until the next call. */
FILE *destination_log(long long pid);

/* Appends each entry to the JSON file of its process, if the user asked for one. */
void destination_add_json(const json_t *entries);

void destination_close(void);
