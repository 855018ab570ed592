/* What --help and --version print. */
#pragma once

#include <stdio.h>

void print_usage(FILE *out);

/* These two end the command. */
_Noreturn void show_help(void);
_Noreturn void show_version(void);
