/* A cache from code address to the rule for leaving that frame. */
#pragma once

#include "stack/eh_frame.h"

/* A frame_row in one word, with offsets in words. The return address lies next to the frame base (x86-64)
 * or next to the saved fp (arm64), so it is counted from the nearer one. Likewise fp is saved at the top of
 * a large frame (x86-64) or at its bottom (arm64). */
struct rule {
    int64_t base_words : 20;
    uint64_t base : 3;
    uint64_t fp_save : 2;
    uint64_t return_save : 2;
    uint64_t is_runtime : 1;
    uint64_t looks_unoptimised : 1; /* and lies in the user's C++ or Rust */
    uint64_t return_is_from_fp_save : 1;
    uint64_t fp_is_from_bottom : 1;
    int64_t fp_words : 12;
    int64_t return_words : 7;
    uint64_t module : 14;
};

enum { WORD = sizeof(uintptr_t) };

static inline intptr_t rule_fp_offset(struct rule rule)
{
    return ((intptr_t)rule.fp_words - (rule.fp_is_from_bottom ? (intptr_t)rule.base_words : 0)) * WORD;
}

static inline intptr_t rule_return_offset(struct rule rule)
{
    return (intptr_t)rule.return_words * WORD + (rule.return_is_from_fp_save ? rule_fp_offset(rule) : 0);
}

struct rule rule_for(uintptr_t pc);

/* After a module was unloaded. */
void rules_forget(void);
