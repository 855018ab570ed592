#include "cli/rewrite/output.h"

#include "cli/rewrite/plt.h"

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

size_t output_next_offset(const struct output *out)
{
    return BUFFER_COUNT(struct offset, out->offsets);
}

void output_lead_here(struct output *out, size_t index)
{
    struct offset *offset = &BUFFER_ITEMS(struct offset, out->offsets)[index];
    offset->part = TO_CODE;
    offset->at = (int32_t)out->code.length;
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
    const struct function *function = plt_function(image, original);
    if (is_rewritten(function) && function->plt_entry == original)
        return function->copy - PLT_SHORTCUT_SIZE;
    function = image_function_at(image, original);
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
    EACH_ITEM(const struct offset, offset, out->offsets)
        if (offset->part >= TO_ORIGINAL && offset->at > highest)
            highest = offset->at;
    return highest;
}

/* Neighbouring modules need copies apart from each other, so the key picks the address. Below a module that
 * can be anywhere there is room; above one that cannot, its own heap should have room to grow. */
static bool choose_address(struct copy_header *header, const struct image *image, int64_t size,
                           int64_t large_copies_end)
{
    enum { MODULES_MAY_SHIFT = 8 << 20 };
    int64_t reach = INT32_MAX - 2 * (int64_t)CODE_PAGE - header->reach;
    int64_t lowest = -reach, highest = -NEAREST_LARGE_COPY - size;
    int64_t next = large_copies_end < lowest ? lowest : large_copies_end + MODULES_MAY_SHIFT;
    if (!image->is_position_independent) {
        highest = reach - size;
        lowest = (int64_t)larger(header->reach + CODE_PAGE, highest - highest / 8);
    } else if (size >= LARGE_COPY && next < highest) {
        lowest = next;
        highest = next + 1;
    } else {
        lowest = size < LARGE_COPY && lowest < -NEAREST_LARGE_COPY ? -NEAREST_LARGE_COPY : lowest;
        highest = -NEAREST_COPY - size;
    }
    if (lowest >= highest)
        return false;
    header->address = (int64_t)round_up(lowest + header->key.words[0] % (highest - lowest), CODE_PAGE);
    return true;
}

static void fill_in_offsets(const struct output *out, const struct image *image, struct copy_header *header,
                            struct buffer *result)
{
    header->relocations = add_part(result, NULL, 0);
    EACH_ITEM(const struct offset, offset, out->offsets) {
        uint32_t field = offset->field + (offset->is_in_stubs ? header->stubs : 0);
        const int64_t bases[] = {[TO_CODE] = 0,
                                 [TO_STUBS] = header->stubs,
                                 [TO_LINK] = -CODE_PAGE,
                                 [TO_BITMAP] = header->bitmap,
                                 [TO_ORIGINAL] = -header->address,
                                 [TO_COPY_OF] = -header->address};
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

bool output_finish(struct output *out, const struct image *image, const struct rewrite_request *request,
                   struct buffer *result)
{
    out->current = &out->code;
    output_begin(out, ROW_REPLACED, UINT32_MAX); /* ends the last row, and every search */
    keep_needed_patches(out, image);
    struct copy_header header = {.key = request->key, .text = image->text, .text_end = image->text_end};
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
    size_t most_relocations = BUFFER_COUNT(struct offset, out->offsets) * sizeof(uint32_t);
    if (!choose_address(&header, image, (int64_t)(result->length + most_relocations + CODE_PAGE),
                        request->large_copies_end))
        return false;
    fill_in_offsets(out, image, &header, result);
    header.size = result->length;
    memcpy(result->bytes, &header, sizeof header);
    header.checksum = copy_checksum((const struct copy_header *)result->bytes);
    memcpy(result->bytes, &header.checksum, sizeof header.checksum);
    return true;
}
