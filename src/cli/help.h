/* What --help and --version print. */
#pragma once

#include "base/options/options.h"

#include <stdio.h>

void print_usage(FILE *out);

/* An option's name with dashes for underscores. */
struct flag_name {
    char text[sizeof option_specs[0].name];
};
struct flag_name flag_name_of(const struct option_spec *spec);

/* These two end the command. */
_Noreturn void show_help(void);
_Noreturn void show_version(void);
