#include "cli/report/distinct_items.h"

#include "base/compiler.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

#include <limits.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

void digest_add(struct digest *digest, const char *string)
{
    do {
        digest->halves[0] = hash_step(digest->halves[0], (unsigned char)*string + 1);
        digest->halves[1] = hash_step(digest->halves[1], digest->halves[0] >> 17);
    } while (*string++);
}

void digest_add_stack(struct digest *digest, const json_t *stack)
{
    for (size_t i = 0; i < json_array_size(stack); i++) {
        char *frame = frame_description(json_array_get(stack, i));
        digest_add(digest, frame);
        free(frame);
    }
    digest_add(digest, "");
}

static int compare_digests(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct digest));
}

void *digest_record(void **tree, struct digest digest, size_t size, bool *is_new)
{
    struct digest **node = needed(tsearch(&digest, tree, compare_digests));
    *is_new = *node == &digest;
    if (*is_new) {
        *node = needed(calloc(1, size));
        **node = digest;
    }
    return *node;
}

struct amount amount_at(const json_t *object)
{
    long long bytes = number_at(object, "bytes");
    long long packets = number_at(object, "packets");
    return (struct amount){bytes < 0 ? 0 : bytes, packets < 0 ? 0 : packets};
}

void amount_add(struct amount *sum, struct amount part)
{
    if (__builtin_add_overflow(sum->bytes, part.bytes, &sum->bytes))
        sum->bytes = LLONG_MAX;
    if (__builtin_add_overflow(sum->packets, part.packets, &sum->packets))
        sum->packets = LLONG_MAX;
}

struct item *distinct_items_add(struct distinct_items *set, struct digest digest, const json_t *entry)
{
    bool is_new;
    struct item *item = digest_record(&set->tree, digest, sizeof *item, &is_new);
    if (is_new) {
        item->text = needed(json_dumps(entry, JSON_COMPACT));
        item->arrival = set->count;
        set->items = with_room(set->items, set->count, sizeof(struct item *));
        set->items[set->count++] = item;
    }
    return item;
}

static int compare_items(const void *left, const void *right)
{
    const struct item *a = *(struct item *const *)left;
    const struct item *b = *(struct item *const *)right;
    if (a->urgency != b->urgency)
        return a->urgency > b->urgency ? -1 : 1;
    if (a->amount.bytes != b->amount.bytes)
        return a->amount.bytes > b->amount.bytes ? -1 : 1;
    return a->arrival < b->arrival ? -1 : 1;
}

void distinct_items_sort(struct distinct_items *set)
{
    if (set->count)
        qsort(set->items, set->count, sizeof(struct item *), compare_items);
}

/* The one copy of this name. */
static const char *interned(const char *name)
{
    static json_t *names;
    set_add(&names, name);
    return json_object_iter_key(json_object_iter_at(names, name));
}

void item_add_amount(struct item *item, const char *program, struct amount amount)
{
    program = interned(program);
    size_t i = 0;
    while (i < item->share_count && item->shares[i].program != program)
        i++;
    if (i == item->share_count) {
        item->shares = needed(reallocarray(item->shares, ++item->share_count, sizeof *item->shares));
        item->shares[i] = (struct share){.program = program};
    }
    amount_add(&item->shares[i].amount, amount);
    amount_add(&item->amount, amount);
}

json_t *item_entry(const struct item *item)
{
    return needed(json_loads(item->text, 0, NULL));
}
