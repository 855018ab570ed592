/* Distinct entries, each kept as JSON text: parsed, they would take ten times the room. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

/* Stands for a key of any length. */
struct digest {
    uint64_t halves[2];
};

void digest_add(struct digest *digest, const char *string);

/* Lines rather than addresses, so that the same bug in two builds is still one. */
void digest_add_stack(struct digest *digest, const json_t *stack);

/* Finds the record that begins with this digest, or adds a zeroed one of `size` bytes. `*tree` starts as
 * NULL. */
void *digest_record(void **tree, struct digest digest, size_t size, bool *is_new);

struct amount {
    long long bytes, packets;
};

/* A negative figure counts as 0, and a sum stops at the largest number. */
struct amount amount_at(const json_t *object);
void amount_add(struct amount *sum, struct amount part);

typedef void profile_visitor(const char *program, json_t *stack, struct amount amount, void *context);

struct share {
    const char *program;
    struct amount amount;
};

enum urgency { URGENCY_NONE, URGENCY_POSSIBLE, URGENCY_INDIRECT, URGENCY_DIRECT, URGENCY_FAULT };

struct item {
    struct digest digest;
    char *text; /* the entry as it was first seen */
    struct amount amount;
    struct share *shares; /* of the amount, by program */
    uint32_t share_count, arrival, count, processes, first_process;
    enum urgency urgency;
};

/* All zeroes is an empty one. */
struct distinct_items {
    struct item **items;
    size_t count;
    void *tree;
};

/* The item with this digest. A new one keeps `entry`. */
struct item *distinct_items_add(struct distinct_items *set, struct digest digest, const json_t *entry);

/* The most urgent first, then the most bytes. */
void distinct_items_sort(struct distinct_items *set);

void item_add_amount(struct item *item, const char *program, struct amount amount);

/* A new reference. */
json_t *item_entry(const struct item *item);
