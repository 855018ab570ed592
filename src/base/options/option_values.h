/* Reading one value as people type it. */
#pragma once

#include "base/options/options.h"
#include "base/text/slice.h"

union option_value {
    uint64_t number;
    const char *string;
    struct watch_target watch;
    struct packet_filter filter;
    struct failure_plan failure;
};

/* Removes blanks, and one pair of quotes, from around a value. */
struct slice option_value_unwrap(struct slice value);
/* Likewise for the list of CKALLOC_OPTIONS, but only quotes that an env file left around all of it. */
struct slice option_list_unwrap(const char *pairs);

/* `out` starts zeroed. */
bool option_value_parse(const struct option_spec *spec, struct slice value, union option_value *out);

/* Appends what the option accepts. */
void option_value_describe(const struct option_spec *spec, struct text *out);
