/* The detective work: which run to make next, and when to stop. */
#pragma once

#include "cli/find/trial.h"

struct sighting {
    struct trial trial;
    const json_t *fault; /* NULL if there was no such sighting */
};

struct search_result {
    struct trial first;
    struct sighting suspect; /* the first fault seen */
    struct sighting culprit; /* a fault caught in the act; it may be the suspect itself */
    int runs;
    int recurrences; /* runs after the suspect's that had a fault too */
    int unfinished;  /* later runs that ended with no word from the library */
};

/* `pairs` are the user's own options. An interruption ends the search with what is known by then. */
struct search_result search_for_culprit(const char *pairs);

/* Whether two findings are about packets from the same allocating stack. */
bool same_origin(const json_t *finding, const json_t *other);
