/* Whose turn it is to get pages. Each stack has a rank, and the lowest is served first. */
#pragma once

#include "report/summary.h"
#include "stack/depot.h"

/* Shared by the stacks that begin with the same frames of the user's. Two frames see past a wrapper like
 * xmalloc. */
struct stack_prefix {
    uint64_t key;
    uint64_t taken;
    uint32_t held; /* live packets on pages */
    bool is_users;
};

enum {
    RANK_UNSEEN,
    RANK_NEW_USER_PREFIX,
    RANK_NEW_PREFIX,
    RANK_NEW_STACK,
    RANK_KNOWN, /* from here on, the round in which the stack is next due */
};
#define RANK_NEVER UINT32_MAX

/* Works out the stack's rank anew, since other stacks may have covered its prefix. */
uint32_t ranking_of(struct stack *stack);

/* Both send the stack to the back of the queue. The first returns whether this packet takes the low side. */
bool ranking_note_taken(struct stack *stack);
void ranking_put_off(struct stack *stack);

/* A round gives each known stack one turn, so a busy prefix gets no more than one that is seldom run. */
uint32_t ranking_round(void);
void ranking_begin_round(void);

struct coverage ranking_coverage(void);
