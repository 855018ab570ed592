/* Where the program has asked that no fault be reported: in a thread, or for a range of addresses. */
#pragma once

#include "report/finding.h"

/* Calls nest. */
void muting_change_in_thread(bool mutes);
void muting_change_in_range(struct range range, bool mutes);

bool finding_is_muted(const struct finding *finding);
