/* The leak checks that the program asks for, and their counts. They follow memcheck's rules. */
#pragma once

#include "base/protocols/request_codes.h"
#include "track/call.h"

/* `roots` lie below the caller's stack pointer. */
void leak_requests_check(const struct client_request *request, const struct call *call, struct range roots);

/* For REQUEST_COUNT_LEAKS and REQUEST_COUNT_LEAK_BLOCKS, which tell what the last check found. */
void leak_requests_count(const struct client_request *request);

/* The leaks that full checks have reported as errors. */
uint64_t leak_requests_errors(void);
