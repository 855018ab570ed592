/* Which run to make next, and when to stop. */
#pragma once

#include "cli/find/trial.h"

struct search_request {
    const char *pairs;      /* the user's own options */
    unsigned pool_switches; /* those that were set for the program */
    bool checks_accesses, checks_unset;
    bool quick;
    uint64_t repeat; /* the most runs, or 0 for as few as will do */
};

struct seen_fault {
    struct trial trial;
    const json_t *fault; /* NULL if none was seen */
};

/* What the runs could have shown. */
struct coverage {
    /* The first run checked the accesses of all modules. Otherwise the pages of later ones count. */
    bool is_rewritten;
    bool checked_uses;      /* of unset values, in that run */
    uint8_t past_end;       /* to what multiple of bytes reads were checked there; 0 for not at all */
    size_t own_stacks;      /* allocating stacks of the user's own, if only they were checked to the byte */
    size_t own_stacks_left; /* of those, where the program broke even so */
    bool before_start;
    bool only_sampled, left_unpaged, left_unfilled;
    bool ended_otherwise; /* than the first run, for no reason of ours */
    int fills_tried;
    bool output_varies;
    bool unset_untraced; /* a fill seemed to matter, but no byte could be shown to */
};

struct search_result {
    struct trial first;
    struct seen_fault first_fault;
    struct seen_fault culprit; /* a fault caught in the act; it may be the first */
    struct coverage coverage;
    bool is_repeated; /* the user has allowed for a fault that comes only sometimes */
    int runs;
    int counted_runs;      /* runs whose faults counted */
    int after_first_fault; /* of those */
    int recurrences;       /* of those again, the ones with a fault */
    int unfinished;        /* runs that ended with no word from the library */
};

/* An interruption ends the search with what is known by then. */
struct search_result search_for_culprit(struct search_request request);

/* Whether two findings are about packets from the same allocating stack. */
bool same_allocating_stack(const json_t *finding, const json_t *other);

/* Whether a fault has an exact site, but its cause is likely to be an earlier one. */
bool is_symptom(const json_t *fault);
