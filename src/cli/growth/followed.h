/* The stacks that are followed one by one. With too many, a small one makes way for a larger. */
#pragma once

#include "cli/growth/family.h"

struct followed_stack {
    uint64_t hash;
    struct amount now, told, lost;
    double weight; /* its size, which fades slowly so that a stack that swings stays followed */
};

/* All zeroes is an empty one. */
struct followed {
    struct followed_stack *stacks; /* by hash */
    size_t count;
};

struct stack_id {
    char text[17];
};
struct stack_id stack_id_of(uint64_t hash);

/* Takes the family's last round. Returns a list of the stacks that are followed from now on, each with `id`,
 * `stack` and perhaps `replaces`. */
json_t *followed_update(struct followed *followed, const struct family *family);
