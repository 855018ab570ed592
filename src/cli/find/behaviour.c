#include "cli/find/behaviour.h"

#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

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

static void add(struct behaviour *behaviour, enum aspect aspect, uint64_t hash, uint64_t value)
{
    behaviour->observations =
        with_room(behaviour->observations, behaviour->observation_count, sizeof *behaviour->observations);
    behaviour->observations[behaviour->observation_count++] =
        (struct observation){key_of(aspect, hash), value};
}

static void add_named(struct behaviour *behaviour, enum aspect aspect, const char *name, uint64_t value)
{
    add(behaviour, aspect, hash_string(0, name), value);
}

static struct channel *channel_for(struct behaviour *behaviour, struct written source)
{
    uint64_t key = hash_step(hash_string(1, source.program), source.descriptor);
    for (size_t i = 0; i < behaviour->channel_count; i++)
        if (behaviour->channels[i].key == key || i == MOST_CHANNELS - 1)
            return &behaviour->channels[i];
    behaviour->channels =
        with_room(behaviour->channels, behaviour->channel_count, sizeof *behaviour->channels);
    behaviour->channels[behaviour->channel_count] = (struct channel){source, key, {0}};
    return &behaviour->channels[behaviour->channel_count++];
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

static void add_output(struct behaviour *behaviour, const struct board *board)
{
    struct written written;
    size_t next = 0;
    for (const unsigned char *bytes; (bytes = board_next_output(board, &next, &written));)
        if (written.length)
            text_add_bytes(&channel_for(behaviour, written)->bytes, (const char *)bytes, written.length);

    uint64_t total = 0;
    for (size_t i = 0; i < behaviour->channel_count; i++) {
        const struct channel *channel = &behaviour->channels[i];
        const struct text *text = &channel->bytes;
        add(behaviour, OF_WHOLE_OUTPUT, channel->key, hash_bytes(1, text->bytes, text->length));
        size_t words = 0;
        for (size_t at = 0, length; (length = next_word(text, &at)); at += length)
            if (words++ < MOST_WORDS / behaviour->channel_count)
                add(behaviour, OF_WORD, hash_bytes(channel->key, text->bytes + at, length), 1);
        add(behaviour, OF_OUTPUT_LENGTH, channel->key, words);
        total += text->length;
    }
    add_named(behaviour, OF_OUTPUT_LENGTH, "bytes", total);
    add_named(behaviour, OF_OUTPUT_LENGTH, "channels", behaviour->channel_count);
    add_named(behaviour, OF_OUTPUT_LENGTH, "rest", board->unkept_sum);
}

static void add_ending(struct behaviour *behaviour, struct run_end ending, const json_t *fault)
{
    const json_t *site = json_object_get(fault, "site");
    add_named(behaviour, OF_ENDING, "status", run_end_code(ending));
    add_named(behaviour, OF_FAULT, "kind",
              hash_string(hash_string(1, string_at(fault, "kind")), string_at(site, "offset")));
    add_named(behaviour, OF_FAULT, "fill", hash_string(1, string_at(fault, "fill")));
    /* A packet's address differs with its placement, which is no doing of the fill. */
    if (!json_object_get(fault, "packet"))
        add_named(behaviour, OF_FAULT, "address", hash_string(1, string_at(fault, "address")));
}

static void add_allocations(struct behaviour *behaviour, const struct board *board)
{
    behaviour->stacks = board_list_stacks(board);
    behaviour->allocations = board_allocations(board);
    uint64_t all = 1;
    uint64_t own = 1;
    for (size_t i = 0; i < behaviour->stacks.count; i++) {
        const struct board_stack *stack = &behaviour->stacks.items[i];
        uint64_t hash = hash_step(hash_step(stack->hash, stack->packets), stack->bytes);
        all += hash;
        own += stack->is_own ? hash : 0;
    }
    add_named(behaviour, OF_ALLOCATIONS, "all", all);
    add_named(behaviour, OF_OWN_ALLOCATIONS, "own", own);
}

static int by_key(const void *first, const void *second)
{
    const struct observation *a = first;
    const struct observation *b = second;
    return (a->key > b->key) - (a->key < b->key);
}

/* A word's value becomes the number of times that it stands. */
static void sort_and_merge(struct behaviour *behaviour)
{
    struct observation *observations = behaviour->observations;
    qsort(observations, behaviour->observation_count, sizeof *observations, by_key);
    size_t count = 0;
    for (size_t i = 0; i < behaviour->observation_count; i++) {
        if (count && observations[count - 1].key == observations[i].key)
            observations[count - 1].value += observations[i].value;
        else
            observations[count++] = observations[i];
    }
    behaviour->observation_count = count;
}

struct behaviour behaviour_of(const struct board *board, struct run_end ending, const json_t *fault)
{
    struct behaviour behaviour = {0};
    add_ending(&behaviour, ending, fault);
    add_output(&behaviour, board);
    add_allocations(&behaviour, board);
    sort_and_merge(&behaviour);
    return behaviour;
}

void behaviour_release(struct behaviour *behaviour)
{
    for (size_t i = 0; i < behaviour->channel_count; i++)
        text_release(&behaviour->channels[i].bytes);
    free(behaviour->channels);
    free(behaviour->observations);
    free(behaviour->stacks.items);
    *behaviour = (struct behaviour){0};
}

uint64_t behaviour_value(const struct behaviour *behaviour, uint64_t key)
{
    const struct observation *found =
        behaviour->observations ? bsearch(&(struct observation){.key = key}, behaviour->observations,
                                          behaviour->observation_count, sizeof *found, by_key)
                                : NULL;
    return found ? found->value : 0;
}

struct output_position behaviour_locate(const struct behaviour *behaviour, uint64_t key)
{
    for (size_t i = 0; i < behaviour->channel_count; i++) {
        const struct channel *channel = &behaviour->channels[i];
        if (key == key_of(aspect_of(key), channel->key))
            return (struct output_position){channel, 0};
        for (size_t at = 0, length; aspect_of(key) == OF_WORD && (length = next_word(&channel->bytes, &at));
             at += length)
            if (key == key_of(OF_WORD, hash_bytes(channel->key, channel->bytes.bytes + at, length)))
                return (struct output_position){channel, at};
    }
    return (struct output_position){0};
}
