/* The client requests that were left their default value, for the summary. */
#pragma once

#include "base/text/text.h"

/* Takes no lock. */
void unanswered_request_note(uintptr_t code);

/* A line, if there are any. */
void unanswered_requests_add_text(struct text *out);

/* The summary's field, if there are any, with a comma before it. */
void unanswered_requests_add_json(struct text *out);
