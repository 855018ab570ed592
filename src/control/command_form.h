/* The shape of each `memory` command, for a front end that words its own complaints about usage. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct command_form {
    const char *name;
    const char *usage; /* of the arguments, each after a blank, as in " FILE [full]" */
    unsigned least, most;
};

/* False once `index` is past the last command. */
bool command_form_at(size_t index, struct command_form *form);
