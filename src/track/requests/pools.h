/* The MALLOCLIKE and MEMPOOL requests, and what to call an access to closed bytes. */
#pragma once

#include "base/protocols/request_codes.h"
#include "report/finding.h"
#include "track/call.h"

/* For the codes from REQUEST_MALLOCLIKE_BLOCK to REQUEST_RESIZEINPLACE_BLOCK. */
uintptr_t pools_answer(const struct client_request *request, struct call *call);

/* Gives the finding of an access its kind, and the item or packet that the closed byte belongs to. */
void pools_describe_access(struct finding *finding, uintptr_t closed_byte, const struct call *call);
