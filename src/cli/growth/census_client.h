/* Asking one process for its live bytes by stack. */
#pragma once

#include "cli/memory/connection.h"
#include "cli/report/distinct_items.h"

struct row {
    uint64_t hash; /* the same for one stack in every process */
    struct amount live, lost;
    int pid;
    uint32_t id; /* of the stack in that process */
};

/* All zeroes is an empty one. */
struct census {
    json_t *heading; /* as base/protocols/control_protocol.h has it */
    struct row *rows;
    size_t row_count;
};

/* Both get a connection that is not yet open. On failure it has the problem. Close it afterwards. */
bool census_take(struct connection *connection, bool with_scan, struct census *census);

/* Adds to `stacks`, by hash in hex, the resolved frames of these rows, which are from one process. */
enum { MOST_STACKS_ASKED = 400 };
bool census_stacks(struct connection *connection, const struct row *const *rows, size_t count,
                   json_t *stacks);

void census_release(struct census *census);
