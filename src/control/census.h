/* Live bytes by stack, for `ckalloc growth`. Only the serving thread calls this. */
#pragma once

#include <stdbool.h>

struct call;

/* Answers on `client` and returns true, if `line` is a CONTROL_CENSUS, CONTROL_SCAN or CONTROL_STACKS
 * request. */
bool census_answer(const char *line, const struct call *call, int client);
