/* Whether memcheck would have given a bad access an entry's kind: Param, AddrN, Cond or ValueN. */
#pragma once

#include "base/suppress/suppression.h"

bool access_is_of_kind(const struct finding_view *finding, const struct suppression *entry);

/* Whether memcheck meets what this checked call is given only in the kernel. */
bool call_is_system_call(const char *call);
