/* Every distinct stack, stored once and named by a small id. Stacks are never freed. */
#pragma once

#include "stack/checksum.h"
#include "stack/module.h"

#include <stdbool.h>

enum {
    MOST_RUNTIME_FRAMES = 24, /* kept inside the C and C++ runtime, before the ones that DEPTH counts */
    MOST_FRAMES = MOST_RUNTIME_FRAMES + 64,
    MOST_STACKS = 1 << 21, /* past this, a new stack keeps only its site */
    STACK_ID_BITS = 22,
    NOT_CONFIRMABLE = UINT16_MAX,
};

/* A frame whose base comes from fp is only the same frame if fp is. Both count words above sp. */
struct fp_check {
    uint16_t slot; /* NOT_CONFIRMABLE, in the first only: fp is still in its register */
    uint16_t value;
};

/* A site given by the program's own source. */
struct label {
    const char *file;
    int line;
};

/* What new packets are filled with. As a pointer, it is an address that no process can have. */
#define NEW_FILL 0xcbcbcbcbcbcbcbcbU

/* What track/sampling keeps for each stack. */
struct stack_sampling {
    uint16_t held; /* live packets on pages */
    uint8_t taken;
    struct stack_prefix *prefix;
};

/* Its frames never change. The fields that do are written through depot_stack. */
struct stack {
    uint64_t key;  /* in the depot. Without a label, it is the checksum of the pcs. */
    uint64_t fill; /* of its new packets: NEW_FILL, or one that names this stack */
    uint32_t id;
    uint8_t frame_count, fp_check_count;
    bool is_usual;   /* it has from 2 to USUAL_DEPTH frames, and no fp checks */
    bool is_excused; /* set once a suppressed fault has concerned its packets */
    uint16_t usual_slots[USUAL_DEPTH];
    uint32_t rank;          /* changes; see track/sampling/ranking.h */
    uint16_t reach;         /* the highest word above sp that confirming it reads, or NOT_CONFIRMABLE */
    uint8_t is_short_lived; /* changes; its packets have lately been freed soon */
    uint8_t first_outside;  /* the first frame outside the runtime, or frame_count */
    uint8_t placement;      /* changes; what PAGES_FOR and WATCH say of it */
    bool is_cut;            /* there were more frames */
    bool has_label;
    struct stack_sampling sampling; /* changes */
    /* Followed by the label, the fp checks, the modules and, for a deep stack, all the slots. */
    uintptr_t pcs[];
};
_Static_assert(offsetof(struct stack, first_outside) <= CACHE_LINE, "the fast path reads only one line");

/* Or NULL. */
static inline const struct label *stack_label(const struct stack *stack)
{
    return stack->has_label ? (const struct label *)(stack->pcs + stack->frame_count) : NULL;
}

static inline const struct fp_check *stack_fp_checks(const struct stack *stack)
{
    return (const struct fp_check *)((const struct label *)(stack->pcs + stack->frame_count) +
                                     stack->has_label);
}

static inline const uint16_t *stack_modules(const struct stack *stack)
{
    return (const uint16_t *)(stack_fp_checks(stack) + stack->fp_check_count);
}

/* NULL for generated code. */
static inline const struct module *stack_module_of(const struct stack *stack, unsigned frame)
{
    return module_by_id(stack_modules(stack)[frame]);
}

/* For each frame but the first, the word above sp where its pc was found. */
static inline const uint16_t *stack_slots(const struct stack *stack)
{
    return stack->frame_count <= USUAL_DEPTH ? stack->usual_slots : stack_modules(stack) + stack->frame_count;
}

/* A stack as the unwinder collects it. */
struct stack_draft {
    unsigned frame_count, fp_check_count, first_outside, reach;
    bool is_cut;
    uintptr_t pcs[MOST_FRAMES];
    uint16_t slots[MOST_FRAMES], modules[MOST_FRAMES];
    struct fp_check fp_checks[MOST_FRAMES];
};

/* Never NULL: out of room it gives a shorter stack, or the empty one, whose id is 0. */
const struct stack *depot_intern(struct stack_draft *draft);

const struct stack *depot_with_label(const struct stack *stack, const char *file, int line);
struct stack *depot_stack(uint32_t id);
uint32_t depot_last_id(void);
bool depot_has_overflowed(void);

/* The same in every run of one build, wherever its modules are loaded. Never 0. */
uint64_t stack_hash(const struct stack *stack);
#define STACK_HASH_FORMAT "%012lx"
