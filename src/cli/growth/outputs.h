/* The files that `ckalloc growth` writes. */
#pragma once

#include "cli/growth/request.h"
#include "cli/report/growth/history.h"

/* Ends the command if one cannot be written, which should not come out after a week. Changes no file. */
void outputs_check(const struct request *request);

/* Each replaces its file in one step, so that a reader never sees half of it. False, with a message, on
 * failure. */
bool outputs_write_page(const struct request *request, struct history *history);
bool outputs_write_pprof(const struct request *request, struct history *history);
