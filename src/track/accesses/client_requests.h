/* Answers Valgrind's client requests, which rewritten code brings here through a stub. */
#pragma once

#include "base/protocols/request_codes.h"
#include "base/system/arch.h"
#include "track/accesses/stub_entry.h"

/* The request is where rax points. rdx holds the default, and gets the answer. */
void client_request_answer(struct stub_frame *frame, struct registers caller);
