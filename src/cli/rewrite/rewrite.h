/* Rewrites one module: finds its functions, surveys them, and copies each with its tests. */
#pragma once

#include "cli/rewrite/output.h"

/* The caller frees the result's bytes, whatever the answer. */
enum rewrite_answer rewrite_module(int file, const struct rewrite_request *request, struct buffer *result);
