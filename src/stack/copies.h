/* The rewritten copies of modules, and what an address in one stands for. No lookup takes a lock. */
#pragma once

#include "base/protocols/rewritten.h"
#include "base/system/arch.h"
#include "base/system/mapping.h"

struct copy {
    struct range memory; /* from its header on; `end` is 0 while it is not in use */
    struct range text;   /* of its module */
    uintptr_t bias;
    uintptr_t stubs, rows, row_count; /* from its header, for ckalloc-gdb.py, which knows this layout */
    bool is_withdrawn;                /* its module has its own bytes back */
};

/* Only one thread at a time may call these two. NULL if there are too many. */
struct copy *copies_add(const struct copy_header *header, uintptr_t bias);
void copies_remove(struct copy *copy);

static inline const struct copy_header *copy_header_of(const struct copy *copy)
{
    return (const struct copy_header *)copy->memory.begin;
}

/* Where a thread is that was interrupted in a copy, or on its way there. */
struct copy_position {
    uintptr_t original; /* the instruction that is next, as the program sees it */
    uintptr_t restart;  /* where it can go on, once the stack is as the program left it */
    uintptr_t end;      /* of the sequence */
    enum row_kind kind;
    unsigned skips, pushed;
    bool is_in_stub;
};

/* False if the thread is in the program's own code, or anywhere else. */
bool copies_locate(uintptr_t pc, struct copy_position *position);

/* Where to go for an original address. That is the address itself, unless it lies in the middle of a
 * rewritten function. */
uintptr_t copies_way_to(uintptr_t original);

bool copies_are_withdrawn_at(uintptr_t address);

/* Where the copy of the function begins, or 0 if it has none. */
uintptr_t copies_copy_of(uintptr_t function);

struct registers copies_original_registers(const ucontext_t *context);

/* By whole pages. */
static inline bool copy_text_overlaps(const struct copy *copy, struct range range)
{
    return round_down(range.begin, CODE_PAGE) < copy->text.end &&
           round_up(range.end, CODE_PAGE) > copy->text.begin;
}

bool copies_overlap_text(struct range range);

/* As struct rewrite_request has it, for the module with this bias. */
int64_t copies_end_of_large(uintptr_t bias);

/* The start of the function at `pc` if its frame is filled, with the key of the fill; else 0. */
uintptr_t copies_filled_function(uintptr_t pc, unsigned *key);

/* The one function of the user's own whose fill has this key; else 0. */
uintptr_t copies_function_with_key(unsigned key);
