/* The detective work: which run to make next, and when to stop. */
#pragma once

#include "cli/find/trial.h"

struct search_request {
    const char *pairs;         /* the user's own options */
    const char *pool_switches; /* the variables that were set for the program, or NULL */
    bool checks_accesses, checks_unset;
    bool quick;
    uint64_t repeat; /* the most runs, or 0 for as few as will do */
};

struct sighting {
    struct trial trial;
    const json_t *fault; /* NULL if there was no such sighting */
};

/* What the runs could have shown. */
struct coverage {
    bool is_rewritten;      /* the first run checked the accesses of all modules; else the pages of later ones
                               count */
    bool checked_uses;      /* of unset values, in that run */
    uint8_t past_end;       /* to what multiple of bytes reads were checked there; 0 for not at all */
    size_t own_places;      /* allocating stacks of the user's own, if only they were checked to the byte */
    size_t own_places_left; /* of those, where the program broke even so */
    bool before_start;
    bool only_sampled, left_unpaged, left_unfilled;
    bool ended_otherwise; /* than the first run, for no reason of ours */
    int fills_tried;
    bool output_varies;
    bool unset_untraced; /* a fill seemed to matter, but no byte could be shown to */
};

struct search_result {
    struct trial first;
    struct sighting suspect; /* the first fault seen */
    struct sighting culprit; /* a fault caught in the act; it may be the suspect itself */
    struct coverage coverage;
    bool is_repeated; /* the user has allowed for a fault that comes only sometimes */
    int runs;
    int weighed;       /* runs whose faults counted */
    int after_suspect; /* of those */
    int recurrences;   /* of those again, the ones with a fault */
    int unfinished;    /* runs that ended with no word from the library */
};

/* An interruption ends the search with what is known by then. */
struct search_result search_for_culprit(struct search_request request);

/* Whether two findings are about packets from the same allocating stack. */
bool same_origin(const json_t *finding, const json_t *other);

/* Whether a fault has an exact place, but its cause is likely to be an earlier one. */
bool is_symptom(const json_t *fault);
