/* The list of live packets that `memory display` and ONEXIT write, newest first. */
#pragma once

#include "base/text.h"

/* Both return 0, or minus the error number. */
int inventory_to_text(bool full, struct text *out);

enum inventory_mode { INVENTORY_REPLACES, INVENTORY_APPENDS_UNDER_HEADING };
int inventory_to_file(const char *pattern, bool full, enum inventory_mode mode);
