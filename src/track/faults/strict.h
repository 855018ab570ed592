/* What STRICT adds: calls that are wrong by the standard, but that working programs get away with. */
#pragma once

#include "base/options/options.h"
#include "track/call.h"

void strict_report_size(size_t size, struct call *call);
void strict_report_alignment(size_t alignment, size_t least, struct call *call);

static inline void strict_check_size(size_t size, struct call *call)
{
    if (unlikely(size > PTRDIFF_MAX) && options.strict)
        strict_report_size(size, call);
}

static inline void strict_check_alignment(size_t alignment, size_t least, const char *call_name,
                                          const struct registers *caller)
{
    if (unlikely(options.strict) && (alignment < least || alignment & (alignment - 1)))
        strict_report_alignment(alignment, least, &(struct call){.name = call_name, .caller = caller});
}

/* Raises a fault if the bytes that a call writes and those that it reads overlap. */
void strict_check_overlap(const char *call_name, const void *to, size_t written, const void *from,
                          size_t read);
