#include "cli/rewrite/output.h"

#include "cli/common/allocate.h"

#include <stdlib.h>
#include <string.h>

struct offset {
    uint32_t field;
    int32_t at;
    uint8_t part;
    bool is_in_stubs;
};

enum { CODE_AT = 2 * CACHE_LINE };
_Static_assert(sizeof(struct copy_header) <= CODE_AT, "the code follows the header");

void buffer_add(struct buffer *buffer, const void *bytes, size_t length)
{
    if (!length)
        return;
    if (length > buffer->capacity - buffer->length) {
        buffer->capacity = 2 * (buffer->length + length);
        buffer->bytes = needed(realloc(buffer->bytes, buffer->capacity));
    }
    if (bytes)
        memcpy(buffer->bytes + buffer->length, bytes, length);
    else
        memset(buffer->bytes + buffer->length, 0, length);
    buffer->length += length;
}

void output_start(struct output *out)
{
    *out = (struct output){.current = &out->code};
    buffer_add(&out->code, NULL, CODE_AT);
}

void output_release(struct output *out)
{
    struct buffer *buffers[] = {&out->code,    &out->stubs,  &out->rows,
                                &out->offsets, &out->frames, &out->patches};
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        free(buffers[i]->bytes);
}

static void add_row(struct output *out, struct row row)
{
    /* A row of no length gives way. */
    if (out->rows.length && out->row.copy == row.copy) {
        out->rows.length -= sizeof row;
        row.continues &= out->row.continues;
    }
    out->row = row;
    buffer_add(&out->rows, &row, sizeof row);
}

void output_begin(struct output *out, enum row_kind kind, uint32_t original)
{
    uint32_t here = out->code.length;
    if (kind != ROW_COPIED || out->row.kind != ROW_COPIED || !out->rows.length ||
        here - out->row.copy != original - out->row.original)
        add_row(out, (struct row){.copy = here, .original = original, .kind = kind});
}

void output_note_stack(struct output *out, unsigned skips, unsigned pushed)
{
    add_row(out, (struct row){out->code.length, out->row.original, out->row.kind, true, skips, pushed});
}

void output_offset_at(struct output *out, uint32_t field, struct destination to)
{
    struct offset offset = {field, (int32_t)to.at, to.part, out->current == &out->stubs};
    buffer_add(&out->offsets, &offset, sizeof offset);
}

void output_offset(struct output *out, struct destination to)
{
    output_offset_at(out, output_here(out), to);
    buffer_add(out->current, NULL, sizeof(int32_t));
}

void output_patch(struct output *out, enum patch_kind kind, uint32_t original, uint32_t to)
{
    buffer_add(&out->patches, &(struct patch){original, kind, to}, sizeof(struct patch));
}

static bool is_rewritten(const struct function *function)
{
    return function && function->copy && !function->is_left;
}

/* 0 without one. */
static uint32_t copy_of(const struct output *out, const struct image *image, int64_t original)
{
    const struct function *function = image_function_at(image, original);
    if (!is_rewritten(function))
        return 0;
    return original == function->start ? function->copy
                                       : rows_find_copy(BUFFER_ITEMS(struct row, out->rows),
                                                        BUFFER_COUNT(struct row, out->rows), original);
}

static uint32_t add_part(struct buffer *result, const void *bytes, size_t length)
{
    buffer_add(result, NULL, -result->length % CACHE_LINE);
    buffer_add(result, bytes, length);
    return result->length - length;
}

static void write_bitmap(const struct image *image, uint8_t *bitmap)
{
    EACH_FUNCTION(function, image)
        for (uint32_t at = function->start + 1; at < function->end && is_rewritten(function); at++)
            if ((image->marks[at] & (MARK_INSTRUCTION | MARK_ENTRY)) == MARK_INSTRUCTION)
                bitmap[(at - image->text) / 8] |= 1 << (at - image->text) % 8;
}

static void keep_needed_patches(struct output *out, const struct image *image)
{
    struct patch *patches = BUFFER_ITEMS(struct patch, out->patches);
    size_t kept = 0;
    for (size_t i = 0; i < BUFFER_COUNT(struct patch, out->patches); i++) {
        struct patch patch = patches[i];
        /* A jump may lie in padding or in a neighbour, so it goes by the function that it leads to. */
        if (patch.kind != PATCH_JUMP && !is_rewritten(image_function_at(image, patch.original)))
            continue;
        if (patch.kind == PATCH_SHORT_JUMP || (patch.to = copy_of(out, image, patch.to)))
            patches[kept++] = patch;
    }
    out->patches.length = kept * sizeof *patches;
}

/* Variables may lie far behind the end of the file. */
static uint32_t highest_original(const struct output *out, const struct image *image)
{
    int64_t highest = image->end;
    const struct offset *offsets = BUFFER_ITEMS(struct offset, out->offsets);
    for (size_t i = 0; i < BUFFER_COUNT(struct offset, out->offsets); i++)
        if (offsets[i].part >= TO_ORIGINAL && offsets[i].at > highest)
            highest = offsets[i].at;
    return highest;
}

/* Neighbouring modules need copies apart from each other, so the key picks the place. Below a module that can
 * be anywhere there is room; above one that cannot, its own heap should have room to grow. */
static bool choose_place(struct copy_header *header, const struct image *image, size_t size)
{
    const int64_t reach = INT32_MAX - 2 * (int64_t)CODE_PAGE;
    int64_t farthest = reach - header->reach - (image->is_position_independent ? 0 : (int64_t)size);
    int64_t nearest = farthest / 4 + (int64_t)size;
    if (!image->is_position_independent)
        nearest = (int64_t)larger(header->reach + CODE_PAGE, farthest - farthest / 8);
    if (nearest >= farthest)
        return false;
    int64_t distance = round_down(nearest + header->key.words[0] % (farthest - nearest), CODE_PAGE);
    header->place = image->is_position_independent ? -distance : distance;
    return true;
}

static void fill_in_offsets(const struct output *out, const struct image *image, struct copy_header *header,
                            struct buffer *result)
{
    header->relocations = add_part(result, NULL, 0);
    const struct offset *offsets = BUFFER_ITEMS(struct offset, out->offsets);
    for (const struct offset *offset = offsets; offset < offsets + BUFFER_COUNT(struct offset, out->offsets);
         offset++) {
        uint32_t field = offset->field + (offset->is_in_stubs ? header->stubs : 0);
        const int64_t bases[] = {[TO_CODE] = 0,
                                 [TO_STUBS] = header->stubs,
                                 [TO_LINK] = -CODE_PAGE,
                                 [TO_BITMAP] = header->bitmap,
                                 [TO_ORIGINAL] = -header->place,
                                 [TO_COPY_OF] = -header->place};
        uint32_t copy = offset->part == TO_COPY_OF ? copy_of(out, image, offset->at) : 0;
        int32_t value = (int32_t)((copy ? copy : bases[offset->part] + offset->at) - field - sizeof value);
        memcpy(result->bytes + field, &value, sizeof value);
        if (offset->part >= TO_ORIGINAL && !copy) {
            buffer_add(result, &field, sizeof field);
            header->relocation_count++;
        }
    }
}

static void count_unchecked(const struct image *image, struct copy_header *header)
{
    EACH_FUNCTION(function, image)
        if (function->has_accesses && (function->is_left || function->has_unchecked_accesses) &&
            !header->unchecked_count++)
            header->first_unchecked = function->start;
}

bool output_finish(struct output *out, const struct image *image, struct fingerprint key,
                   struct buffer *result)
{
    out->current = &out->code;
    output_begin(out, ROW_REPLACED, UINT32_MAX); /* ends the last row, and every search */
    keep_needed_patches(out, image);
    struct copy_header header = {.key = key, .text = image->text, .text_end = image->text_end};
    header.reach = highest_original(out, image);
    header.reads_own_text = image->reads_own_text;
    count_unchecked(image, &header);
    *result = out->code;
    out->code = (struct buffer){0};
    header.stubs = add_part(result, out->stubs.bytes, out->stubs.length);
    header.bitmap = add_part(result, NULL, round_up(image->text_end - image->text, 64) / 8);
    write_bitmap(image, result->bytes + header.bitmap);
    header.rows = add_part(result, out->rows.bytes, out->rows.length);
    header.row_count = BUFFER_COUNT(struct row, out->rows);
    header.patches = add_part(result, out->patches.bytes, out->patches.length);
    header.patch_count = BUFFER_COUNT(struct patch, out->patches);
    header.frames = add_part(result, out->frames.bytes, out->frames.length);
    header.frame_count = BUFFER_COUNT(struct filled_frame, out->frames);
    if (!choose_place(&header, image, result->length + out->offsets.length / 2 + CODE_PAGE))
        return false;
    fill_in_offsets(out, image, &header, result);
    header.size = result->length;
    memcpy(result->bytes, &header, sizeof header);
    header.checksum = copy_checksum((const struct copy_header *)result->bytes);
    memcpy(result->bytes, &header.checksum, sizeof header.checksum);
    return true;
}
