/* The list of live packets that `memory display` and ONEXIT write, newest first. */
#pragma once

#include "base/text/text.h"

/* All return 0, or minus the error number. */
int live_list_to_text(bool full, struct text *out);
int live_list_to_descriptor(int file, bool full);

enum live_list_mode { LIVE_LIST_REPLACES, LIVE_LIST_APPENDS_UNDER_HEADING };
int live_list_to_file(const char *pattern, bool full, enum live_list_mode mode);
