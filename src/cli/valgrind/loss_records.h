/* Leaks as memcheck lists them: merged by the frames that it shows, and smallest first. */
#pragma once

#include "cli/valgrind/settings.h"

#include <jansson.h>

struct amount {
    long long bytes, blocks;
};

struct losses {
    json_t *records; /* findings of kind leak */
    struct amount of_kind[LOSS_KINDS], suppressed;
};

/* `leaks` is an object. A leak that a later check finds again takes the place of the earlier one. */
void loss_records_note(json_t *leaks, json_t *finding);

/* The caller releases `records`. */
struct losses loss_records_sum(json_t *leaks, const json_t *summary);
