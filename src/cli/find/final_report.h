/* The final report of `find`. */
#pragma once

#include "cli/common/messages.h"
#include "cli/find/search.h"

/* Prints it, and returns the command's exit status. */
enum exit_status final_report_give(const struct search_result *result, bool interrupted);
