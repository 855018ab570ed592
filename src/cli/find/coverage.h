/* The last line of a search that found nothing. */
#pragma once

#include "cli/find/search.h"

void coverage_say(const struct search_result *result);
