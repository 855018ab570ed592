/* Makes a finding of the use of an unset value, with its origin and its name. */
#pragma once

#include "report/finding.h"
#include "track/call.h"
#include "track/unset/origins.h"

void unset_raise(const struct unset_use *use, const struct origin *origin, struct call *call);
