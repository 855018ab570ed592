/* Whether a pattern means a frame. Valgrind names a function by one of its symbols, and stands its own copy
 * in for the allocator; we name it as its debug info does. */
#pragma once

#include "base/suppress/suppression.h"

bool pattern_means_frame(const struct frame_pattern *pattern, const struct frame_view *frame);

/* For a stack's `call`. */
bool pattern_means_call(const struct frame_pattern *pattern, const char *call);

/* Whether it can only mean the insides of the runtime, which differ from one libc to the next. */
bool pattern_is_inside_runtime(const struct frame_pattern *pattern);

bool pattern_is_libc_function(const struct frame_pattern *pattern);

/* The symbol by which Valgrind knows an allocator, a deallocator or a checked call. */
const char *call_symbol(const char *call);

/* fopen for each of _IO_new_fopen, __fopen_internal and fopen@@GLIBC_2.2.5. */
struct slice runtime_name_stem(struct slice name);
