/* The copy as it grows: its code, its stubs and tables, its rows, and the offsets that are filled in last. */
#pragma once

#include "cli/rewrite/image.h"

struct buffer {
    uint8_t *bytes;
    size_t length, capacity;
};

void buffer_add(struct buffer *buffer, const void *bytes, size_t length);

#define BUFFER_ITEMS(type, buffer) ((type *)(buffer).bytes)
#define BUFFER_COUNT(type, buffer) ((buffer).length / sizeof(type))

/* What a 32-bit offset leads to. */
struct destination {
    enum {
        TO_CODE,
        TO_STUBS,
        TO_LINK,
        TO_BITMAP,
        TO_ORIGINAL,
        TO_COPY_OF /* or the original, if none */
    } part;
    int64_t at;
};

struct output {
    struct buffer code, stubs;
    struct buffer *current; /* one of those two */
    struct buffer rows, offsets, frames;
    struct buffer patches; /* with original addresses as `to`, until the end */
    struct row row;        /* the present one */
};

void output_start(struct output *out);
void output_release(struct output *out);

static inline uint32_t output_here(const struct output *out)
{
    return out->current->length;
}

/* Begins a sequence that belongs to this instruction. */
void output_begin(struct output *out, enum row_kind kind, uint32_t original);

/* Says what lies on the stack from here on. */
void output_note_stack(struct output *out, unsigned skips, unsigned pushed);

/* Adds an offset that counts from its own end. */
void output_offset(struct output *out, struct destination to);
void output_offset_at(struct output *out, uint32_t field, struct destination to);

void output_patch(struct output *out, enum patch_kind kind, uint32_t original, uint32_t to);

/* Lays out the whole result. False if it is too large to lie near its module. */
bool output_finish(struct output *out, const struct image *image, struct fingerprint key,
                   struct buffer *result);
