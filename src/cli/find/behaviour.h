/* What the program did in one run, as a set of observations that can be compared one by one. In a program
 * whose runs never repeat as a whole, most observations still do. */
#pragma once

#include "base/text/text.h"
#include "cli/find/board_file.h"
#include "cli/find/runner.h"

#include <jansson.h>

/* From the most telling to the least. */
enum aspect {
    OF_ENDING,
    OF_FAULT,
    OF_WHOLE_OUTPUT,
    OF_WORD,
    OF_OUTPUT_LENGTH,
    OF_OWN_ALLOCATIONS,
    OF_ALLOCATIONS
};

/* An observation that a run lacks has the value 0. */
struct observation {
    uint64_t key; /* with the aspect in its top byte */
    uint64_t value;
};

/* All that the programs of one name wrote to one descriptor. */
struct channel {
    struct written source;
    uint64_t key;
    struct text bytes;
};

struct behaviour {
    struct observation *observations; /* sorted by key */
    size_t observation_count;
    struct channel *channels;
    size_t channel_count;
    struct board_stacks stacks;
    uint64_t allocations;
};

/* `fault` is the run's first, or NULL. */
struct behaviour behaviour_of(const struct board *board, struct run_end ending, const json_t *fault);
void behaviour_release(struct behaviour *behaviour);

uint64_t behaviour_value(const struct behaviour *behaviour, uint64_t key);

static inline enum aspect aspect_of(uint64_t key)
{
    return (enum aspect)(key >> 56);
}

/* `channel` is NULL for an observation of all output together. For a word, `at` is where it first stands. */
struct output_position {
    const struct channel *channel;
    size_t at;
};
struct output_position behaviour_locate(const struct behaviour *behaviour, uint64_t key);
