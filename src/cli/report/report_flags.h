/* What the flags of `report` and `growth` have in common. */
#pragma once

#include <getopt.h>
#include <stddef.h>

/* getopt_long, with -o FILE. Help, and a flag that is unknown or lacks its value, end the command. */
int next_flag(int argc, char **argv, const struct option *flags);

size_t parse_top(const char *value);
