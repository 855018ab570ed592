#include "track/counts/tags.h"

#include "base/containers/array.h"
#include "base/containers/table.h"
#include "base/system/lock.h"
#include "track/counts/numbers.h"

#include <string.h>

struct tag {
    uint64_t hash;
    char text[];
};

struct period {
    uint64_t after; /* the last number before it */
    const struct tag *tag;
};

static struct item_set known;
static struct {
    ARRAY_OF(struct period);
} periods;

static bool has_text(const void *tag, const void *text)
{
    return strcmp(((const struct tag *)tag)->text, text) == 0;
}

static const struct tag *intern(const char *text)
{
    uint64_t hash = hash_string(0, text);
    struct tag *tag = item_set_find(&known, hash, has_text, text);
    size_t size = strlen(text) + 1;
    if (!tag && (tag = metadata_allocate(sizeof *tag + size))) {
        tag->hash = hash;
        memcpy(tag->text, text, size);
        item_set_add(&known, tag);
    }
    return tag;
}

bool tag_from_now_on(const char *text)
{
    lock_take(LOCK_NUMBERS);
    struct period period = {numbers_divide(), intern(text)};
    bool kept = period.tag && array_push(&periods, period);
    lock_release(LOCK_NUMBERS);
    return kept;
}

const char *tag_of(const struct packet *packet)
{
    if (packet_is_item(packet))
        return NULL;
    lock_take(LOCK_NUMBERS);
    const struct period *all = periods.items;
    size_t begun = 0;
    for (size_t end = periods.count; begun < end;) {
        size_t middle = (begun + end) / 2;
        if (all[middle].after < packet->seen.identity.number)
            begun = middle + 1;
        else
            end = middle;
    }
    const char *text = begun ? all[begun - 1].tag->text : "";
    lock_release(LOCK_NUMBERS);
    return text[0] ? text : NULL;
}
