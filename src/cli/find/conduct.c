#include "cli/find/conduct.h"

#include "cli/common/allocate.h"
#include "cli/findings/finding.h"

#include <ctype.h>
#include <stdlib.h>

enum { MOST_CHANNELS = 1024, MOST_WORDS = 200000 };

static uint64_t key_of(enum aspect aspect, uint64_t hash)
{
    return (uint64_t)aspect << 56 | hash >> 8;
}

static uint64_t hash_bytes(uint64_t hash, const char *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        hash = hash_step(hash, (unsigned char)bytes[i] + 1U);
    return hash;
}

static void add(struct conduct *conduct, enum aspect aspect, uint64_t hash, uint64_t value)
{
    conduct->traits = with_room(conduct->traits, conduct->trait_count, sizeof *conduct->traits);
    conduct->traits[conduct->trait_count++] = (struct trait){key_of(aspect, hash), value};
}

static void add_named(struct conduct *conduct, enum aspect aspect, const char *name, uint64_t value)
{
    add(conduct, aspect, hash_string(0, name), value);
}

static struct channel *channel_for(struct conduct *conduct, struct written source)
{
    uint64_t key = hash_step(hash_string(1, source.program), source.descriptor);
    for (size_t i = 0; i < conduct->channel_count; i++)
        if (conduct->channels[i].key == key || i == MOST_CHANNELS - 1)
            return &conduct->channels[i];
    conduct->channels = with_room(conduct->channels, conduct->channel_count, sizeof *conduct->channels);
    conduct->channels[conduct->channel_count] = (struct channel){source, key, {0}};
    return &conduct->channels[conduct->channel_count++];
}

static bool is_in_word(char byte)
{
    return isalnum((unsigned char)byte) || (unsigned char)byte > 0x7f;
}

/* Moves `*at` to the next word, and returns its length, or 0 at the end. */
static size_t next_word(const struct text *text, size_t *at)
{
    while (*at < text->length && !is_in_word(text->bytes[*at]))
        ++*at;
    size_t length = 0;
    while (*at + length < text->length && is_in_word(text->bytes[*at + length]))
        length++;
    return length;
}

static void add_output(struct conduct *conduct, const struct board *board)
{
    struct written written;
    size_t next = 0;
    for (const unsigned char *bytes; (bytes = board_next_output(board, &next, &written));)
        if (written.length)
            text_add_bytes(&channel_for(conduct, written)->bytes, (const char *)bytes, written.length);

    uint64_t total = 0;
    for (size_t i = 0; i < conduct->channel_count; i++) {
        const struct channel *channel = &conduct->channels[i];
        const struct text *text = &channel->bytes;
        add(conduct, OF_WHOLE_OUTPUT, channel->key, hash_bytes(1, text->bytes, text->length));
        size_t words = 0;
        for (size_t at = 0, length; (length = next_word(text, &at)); at += length)
            if (words++ < MOST_WORDS / conduct->channel_count)
                add(conduct, OF_WORD, hash_bytes(channel->key, text->bytes + at, length), 1);
        add(conduct, OF_OUTPUT_LENGTH, channel->key, words);
        total += text->length;
    }
    add_named(conduct, OF_OUTPUT_LENGTH, "bytes", total);
    add_named(conduct, OF_OUTPUT_LENGTH, "channels", conduct->channel_count);
    add_named(conduct, OF_OUTPUT_LENGTH, "rest", board->unkept_sum);
}

static void add_ending(struct conduct *conduct, struct run_end ending, const json_t *fault)
{
    const json_t *site = json_object_get(fault, "site");
    add_named(conduct, OF_ENDING, "status", run_end_code(ending));
    add_named(conduct, OF_FAULT, "kind",
              hash_string(hash_string(1, string_at(fault, "kind")), string_at(site, "offset")));
    add_named(conduct, OF_FAULT, "fill", hash_string(1, string_at(fault, "fill")));
    /* A packet's address differs with its placement, which is no doing of the fill. */
    if (!json_object_get(fault, "packet"))
        add_named(conduct, OF_FAULT, "address", hash_string(1, string_at(fault, "address")));
}

static void add_allocations(struct conduct *conduct, const struct board *board)
{
    conduct->origins = board_origins(board);
    conduct->allocations = board_allocations(board);
    uint64_t all = 1;
    uint64_t own = 1;
    for (size_t i = 0; i < conduct->origins.count; i++) {
        const struct origin *origin = &conduct->origins.items[i];
        uint64_t hash = hash_step(hash_step(origin->hash, origin->packets), origin->bytes);
        all += hash;
        own += origin->is_own ? hash : 0;
    }
    add_named(conduct, OF_ALLOCATIONS, "all", all);
    add_named(conduct, OF_OWN_ALLOCATIONS, "own", own);
}

static int by_key(const void *first, const void *second)
{
    const struct trait *a = first;
    const struct trait *b = second;
    return (a->key > b->key) - (a->key < b->key);
}

/* A word's value becomes the number of times that it stands. */
static void sort_and_merge(struct conduct *conduct)
{
    struct trait *traits = conduct->traits;
    qsort(traits, conduct->trait_count, sizeof *traits, by_key);
    size_t count = 0;
    for (size_t i = 0; i < conduct->trait_count; i++) {
        if (count && traits[count - 1].key == traits[i].key)
            traits[count - 1].value += traits[i].value;
        else
            traits[count++] = traits[i];
    }
    conduct->trait_count = count;
}

struct conduct conduct_of(const struct board *board, struct run_end ending, const json_t *fault)
{
    struct conduct conduct = {0};
    add_ending(&conduct, ending, fault);
    add_output(&conduct, board);
    add_allocations(&conduct, board);
    sort_and_merge(&conduct);
    return conduct;
}

void conduct_release(struct conduct *conduct)
{
    for (size_t i = 0; i < conduct->channel_count; i++)
        text_release(&conduct->channels[i].bytes);
    free(conduct->channels);
    free(conduct->traits);
    free(conduct->origins.items);
    *conduct = (struct conduct){0};
}

uint64_t conduct_value(const struct conduct *conduct, uint64_t key)
{
    const struct trait *found = conduct->traits ? bsearch(&(struct trait){.key = key}, conduct->traits,
                                                          conduct->trait_count, sizeof *found, by_key)
                                                : NULL;
    return found ? found->value : 0;
}

struct trait_place conduct_locate(const struct conduct *conduct, uint64_t key)
{
    for (size_t i = 0; i < conduct->channel_count; i++) {
        const struct channel *channel = &conduct->channels[i];
        if (key == key_of(aspect_of(key), channel->key))
            return (struct trait_place){channel, 0};
        for (size_t at = 0, length; aspect_of(key) == OF_WORD && (length = next_word(&channel->bytes, &at));
             at += length)
            if (key == key_of(OF_WORD, hash_bytes(channel->key, channel->bytes.bytes + at, length)))
                return (struct trait_place){channel, at};
    }
    return (struct trait_place){0};
}
