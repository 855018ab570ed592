/* What the program did in one run, as a set of traits that can be compared one by one. In a program whose
 * runs never repeat as a whole, most traits still do. */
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

/* A trait that a run lacks has the value 0. */
struct trait {
    uint64_t key; /* with the aspect in its top byte */
    uint64_t value;
};

/* All that the programs of one name wrote to one descriptor. */
struct channel {
    struct written source;
    uint64_t key;
    struct text bytes;
};

struct conduct {
    struct trait *traits; /* sorted by key */
    size_t trait_count;
    struct channel *channels;
    size_t channel_count;
    struct origins origins;
    uint64_t allocations;
};

/* `fault` is the run's first, or NULL. */
struct conduct conduct_of(const struct board *board, struct run_end ending, const json_t *fault);
void conduct_release(struct conduct *conduct);

uint64_t conduct_value(const struct conduct *conduct, uint64_t key);

static inline enum aspect aspect_of(uint64_t key)
{
    return (enum aspect)(key >> 56);
}

/* `channel` is NULL for a trait of all output together. For a word, `at` is where it first stands. */
struct trait_place {
    const struct channel *channel;
    size_t at;
};
struct trait_place conduct_locate(const struct conduct *conduct, uint64_t key);
