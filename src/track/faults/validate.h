/* Checking the guards and fills of every packet. */
#pragma once

#include "track/call.h"

struct text;

/* Raises a fault for each damaged packet. True if there was one. */
bool validate_all(struct call *call);

/* As a process ends or execs. A forked child leaves to its parent what it has not written. */
void validate_own(struct call *call);

/* The same as validate_all, for calls that come one after another: a big heap is only checked where it was
 * written. */
void validate_changes(struct call *call);

/* Reports damage whatever ON_ERROR says, in a process that is dying anyway. */
void validate_last(struct call *call);

/* Answers someone who asks from outside; the program goes on as if nobody had. True if there is damage. */
bool validate_for_inquiry(struct call *call, struct text *answer);
