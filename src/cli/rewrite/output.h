/* The copy as it grows: its code, its stubs and tables, its rows, and the offsets that are filled in last. */
#pragma once

#include "cli/rewrite/buffer.h"
#include "cli/rewrite/image.h"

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

/* What lies before the copy of a function that has a `plt_entry`. */
enum { PLT_SHORTCUT_SIZE = 20 };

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

/* The number of the offset that is added next, by which it can be given another destination later. */
size_t output_next_offset(const struct output *out);
void output_lead_here(struct output *out, size_t index);

void output_patch(struct output *out, enum patch_kind kind, uint32_t original, uint32_t to);

/* Lays out the whole result. False if it is too large to lie near its module. */
bool output_finish(struct output *out, const struct image *image, const struct rewrite_request *request,
                   struct buffer *result);
