/* A process and all its descendants, as they come and go. */
#pragma once

#include "cli/growth/census_client.h"
#include "cli/memory/process_facts.h"

struct member {
    struct process_facts facts;
    struct census census; /* the last that it gave; without a heading if none */
    unsigned silences;    /* in a row */
};

/* All zeroes but for `head` is a new one. */
struct family {
    struct process_facts head;
    struct member *members;
    size_t count;
    bool (*gives_up)(const struct connection *connection);

    /* Of the last round. */
    size_t answers;
    bool has_changed; /* a process that answers has come or gone */
    char *problem;    /* the first from a process that should have answered, or that of a scan */

    bool has_answered; /* in any round */
    long long frees;   /* since the first */
};

bool family_head_lives(const struct family *family);

/* One round: finds the members, and takes a census of each. One that does not answer keeps its last. */
void family_ask(struct family *family, bool with_scan);
