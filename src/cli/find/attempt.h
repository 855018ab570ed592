/* What the parts of a search share: making one more run, and taking in what it showed. */
#pragma once

#include "cli/find/search.h"

enum side { HIGH, LOW };

/* How a run places inaccessible pages. */
struct paging {
    enum side side;
    uint8_t alignment; /* what packets keep, if they give up their own; else 0 */
    uint8_t fill;
    bool is_sampled;
    struct board_stacks only; /* if any: only their packets get pages */
};

struct search {
    struct search_result result;
    struct search_request request;
    bool paged[2];     /* by side: page mode has been tried, on aligned packets */
    bool must_rewrite; /* in every run, since only that diverts a malloc that is linked in */
    bool sizes_differ; /* the first fault came back in a packet of another size */
    uint8_t fill;      /* under which the first fault was seen */

    struct paging closest;   /* the closest to the end of packets that the program ran through */
    struct behaviour *usual; /* of the plain runs with the usual fill */
    size_t usual_count;
    struct board_stacks suppressed; /* stacks whose unset bytes are a suppressed fault */
};

bool search_is_over(const struct search *search);

/* Announces the next run. */
void attempt_announce(const struct search *search, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A setup in which all packets hold this fill, but for those of suppressed stacks. */
struct setup attempt_setup(const struct search *search, uint8_t fill, const char *own_options);

/* How long a run may last before it counts as hung; `pages` is how many packets get a page. */
int64_t attempt_time_limit(const struct search *search, uint64_t pages);

struct trial attempt_run(struct search *search, const struct setup *setup);

/* Announces and makes a run that checks every access and unset value, as far as the code can be rewritten. */
struct trial attempt_checked_run(struct search *search);

/* Takes the faults of a run that did nothing which a correct program could mind. */
void attempt_take_faults(struct search *search, struct trial trial, uint8_t fill);
