#include "cli/rewrite/rewrite.h"

#include "cli/rewrite/access_tests.h"
#include "cli/rewrite/entry_patches.h"
#include "cli/rewrite/exit_tests.h"
#include "cli/rewrite/frame_fills.h"
#include "cli/rewrite/functions.h"
#include "cli/rewrite/liveness.h"
#include "cli/rewrite/request_tests.h"
#include "cli/rewrite/survey.h"
#include "cli/rewrite/transfers.h"
#include "cli/rewrite/unset_tests.h"

#include <stdlib.h>
#include <string.h>

struct rewriter {
    struct image image;
    struct output out;
    bool has_requests;
    /* Of the present function. */
    struct function *function;
    struct listing listing;
    struct buffer access_tests, unset_tests, fills;
    struct buffer forward_jumps;
};

struct forward_jump {
    uint32_t field;
    const struct instruction *target;
};

static void emit_direct_jump(struct rewriter *rewriter, const struct instruction *it, unsigned condition)
{
    struct output *out = &rewriter->out;
    const struct instruction *target = it->destination;
    if (!target) {
        emit_jump(out, condition, (struct destination){TO_COPY_OF, it->target});
    } else if (target <= it && output_here(out) + SHORT_JUMP_SIZE - target->copy <= -INT8_MIN) {
        uint32_t end = emit_skip(out, condition);
        out->code.bytes[end - 1] = target->copy - end;
    } else {
        if (condition == ALWAYS)
            EMIT(out, OPCODE_JUMP);
        else
            EMIT(out, 0x0f, 0x80 | condition);
        buffer_add(&rewriter->forward_jumps, &(struct forward_jump){output_here(out), target},
                   sizeof(struct forward_jump));
        emit_32(out, 0);
    }
}

static void emit_copied(struct output *out, const uint8_t *bytes, const struct instruction *it)
{
    output_begin(out, ROW_COPIED, it->at);
    if (it->relative_field) {
        int64_t after_field = it->length - it->relative_field - (int64_t)sizeof(int32_t);
        output_offset_at(out, output_here(out) + it->relative_field,
                         (struct destination){TO_ORIGINAL, it->target - after_field});
    }
    buffer_add(&out->code, bytes, it->length);
}

static void emit_instruction(struct rewriter *rewriter, const struct instruction *it,
                             const struct destination *table)
{
    struct output *out = &rewriter->out;
    const uint8_t *bytes = rewriter->image.memory + it->at;
    if (it->mnemonic == ZYDIS_MNEMONIC_NOP)
        return;
    if (instruction_is_client_request(&rewriter->image, it)) {
        request_test_emit(out, rewriter->function, it);
        return;
    }
    if (instruction_may_exit(&rewriter->image, &rewriter->listing, it))
        exit_test_emit(out, rewriter->function, it);
    if (it->flow == FLOW_ONWARD || it->flow >= FLOW_RETURN) {
        emit_copied(out, bytes, it);
        return;
    }
    output_begin(out, ROW_REPLACED, it->at);
    if (it->flow == FLOW_CALL) {
        transfer_emit_call(out, it);
    } else if (it->flow == FLOW_INDIRECT_JUMP) {
        transfer_emit_indirect_jump(out, &rewriter->image, rewriter->function, it, table);
    } else if (it->flow == FLOW_LOOP) {
        /* It cannot be started again once it has counted, so each jump belongs to where it leads. */
        buffer_add(&out->code, bytes, it->length - 1);
        EMIT(out, SHORT_JUMP_SIZE);
        output_begin(out, ROW_PASSING, it->at);
        uint32_t onward = emit_skip(out, ALWAYS);
        emit_direct_jump(rewriter, it, ALWAYS);
        emit_landing(out, onward);
    } else {
        emit_direct_jump(rewriter, it, it->flow == FLOW_JUMP ? ALWAYS : it->condition);
    }
}

/* A function whose indirect jumps are all tail calls needs none. */
static bool wants_table(const struct image *image, const struct listing *listing)
{
    bool jumps = false, has_labels = false;
    EACH_INSTRUCTION(it, listing) {
        jumps |= it->flow == FLOW_INDIRECT_JUMP;
        unsigned marks = image->marks[it->at];
        has_labels |= it > listing->items &&
                      (marks & MARK_LABEL ||
                       (!instruction_falls_through(it - 1) && !it->is_padding && !(marks & MARK_TARGET)) ||
                       (it[-1].is_padding && !it->is_padding && !(marks & MARK_TARGET)));
    }
    return jumps && has_labels;
}

static uint32_t add_filled_frame(struct rewriter *rewriter)
{
    struct buffer *frames = &rewriter->out.frames;
    unsigned key = key_of_frames(rewriter->image.text_end, BUFFER_COUNT(struct filled_frame, *frames));
    buffer_add(frames, &(struct filled_frame){rewriter->function->start, rewriter->function->end},
               sizeof(struct filled_frame));
    return unset_word(key);
}

/* How many of each kind have been emitted. */
struct added {
    size_t fills, access_tests, unset_tests;
    uint32_t fill_word;
};

#define NEXT_BEFORE(it, type, buffer, done)                                                                  \
    ((done) < BUFFER_COUNT(type, buffer) && BUFFER_ITEMS(type, buffer)[done].before == (it)                  \
         ? &BUFFER_ITEMS(type, buffer)[(done)++]                                                             \
         : NULL)

static void emit_additions(struct rewriter *rewriter, struct instruction *it, struct added *added)
{
    struct output *out = &rewriter->out;
    for (const struct planned_fill *fill;
         (fill = NEXT_BEFORE(it, struct planned_fill, rewriter->fills, added->fills));)
        frame_fill_emit(out, rewriter->function, fill, added->fill_word);
    size_t index = added->unset_tests;
    struct unset_test *after = NEXT_BEFORE(it, struct unset_test, rewriter->unset_tests, index);
    if (after && unset_test_follows_store(after)) {
        unset_test_emit(out, rewriter->function, after);
        added->unset_tests = index;
    }
    it->copy = output_here(out);
    for (const struct access_test *test;
         (test = NEXT_BEFORE(it, struct access_test, rewriter->access_tests, added->access_tests));)
        (rewriter->has_requests ? access_test_emit_unmerged : access_test_emit)(out, rewriter->function,
                                                                                test);
    for (struct unset_test *test;
         (test = NEXT_BEFORE(it, struct unset_test, rewriter->unset_tests, added->unset_tests));)
        unset_test_emit(out, rewriter->function, test);
}

static void copy_function(struct rewriter *rewriter)
{
    enum { FUNCTION_ALIGNMENT = 16, TRAP = 0xcc };
    struct output *out = &rewriter->out;
    struct function *function = rewriter->function;
    const struct listing *listing = &rewriter->listing;
    while (out->code.length % FUNCTION_ALIGNMENT)
        EMIT(out, TRAP);
    if (function->plt_entry)
        transfer_emit_plt_shortcut(out, &rewriter->image, function);
    function->copy = output_here(out);
    bool has_table = wants_table(&rewriter->image, listing);
    buffer_add(&out->stubs, NULL, has_table ? -out->stubs.length % sizeof(uint32_t) : 0);
    struct destination table = {TO_STUBS, (int64_t)out->stubs.length};
    buffer_add(&out->stubs, NULL, has_table ? (function->end - function->start) * sizeof(uint32_t) : 0);

    struct added added = {.fill_word = rewriter->fills.length ? add_filled_frame(rewriter) : 0};
    rewriter->forward_jumps.length = 0;
    EACH_INSTRUCTION(it, listing) {
        emit_additions(rewriter, it, &added);
        emit_instruction(rewriter, it, has_table ? &table : NULL);
        if (has_table)
            ((uint32_t *)(out->stubs.bytes + table.at))[it->at - function->start] =
                it->copy - function->copy + 1;
    }
    const struct instruction *last = &listing->items[listing->count - 1];
    output_begin(out, ROW_REPLACED, function->end);
    if (instruction_falls_through(last) && last->flow != FLOW_CALL)
        emit_jump(out, ALWAYS, (struct destination){TO_COPY_OF, function->end});
    EACH_ITEM(const struct unset_test, test, rewriter->unset_tests)
        unset_test_emit_shortcut(out, function, test);
    output_begin(out, ROW_REPLACED, function->end);

    EACH_ITEM(const struct forward_jump, jump, rewriter->forward_jumps) {
        int32_t offset = (int32_t)(jump->target->copy - jump->field - sizeof offset);
        memcpy(out->code.bytes + jump->field, &offset, sizeof offset);
    }
}

static bool has_tests(const struct listing *listing)
{
    EACH_INSTRUCTION(it, listing)
        if (it->has_tests)
            return true;
    return false;
}

static void rewrite_function(struct rewriter *rewriter, struct function *function)
{
    struct image *image = &rewriter->image;
    struct listing *listing = &rewriter->listing;
    rewriter->function = function;
    listing_decode(listing, image, function);
    liveness_find(image, function, listing);
    access_tests_plan(image, function, listing, &rewriter->access_tests);
    unset_tests_plan(image, function, listing, &rewriter->unset_tests);
    frame_fills_plan(image, function, listing, &rewriter->fills);
    EACH_INSTRUCTION(it, listing)
        it->has_tests |= instruction_is_client_request(image, it) || instruction_may_exit(image, listing, it);
    /* Code that stays in place must not jump to where patches may be. */
    if (!has_tests(listing) && !function->has_parts && !function->has_indirect_jump && !function->plt_entry)
        return;
    if (entry_patches_add(&rewriter->out, image, function, listing))
        copy_function(rewriter);
    else
        image_leader(image, function)->is_left = true;
}

enum rewrite_answer rewrite_module(int file, const struct rewrite_request *request, struct buffer *result)
{
    struct rewriter rewriter = {.image.checks_unset = request->checks_unset};
    struct image *image = &rewriter.image;
    output_start(&rewriter.out);
    enum rewrite_answer answer = !image_open(image, file) ? REWRITE_FAILED
                                 : fingerprints_agree(image_key_in_file(image, request->seed), request->key)
                                     ? REWRITE_DONE
                                     : REWRITE_OTHER_CODE;
    if (answer == REWRITE_DONE) {
        rewriter.has_requests = client_requests_occur_in(image);
        functions_find(image);
        survey_image(image);
        EACH_FUNCTION(function, image)
            if (!image_leader(image, function)->is_left)
                rewrite_function(&rewriter, function);
        EACH_FUNCTION(function, image)
            function->is_left = image_leader(image, function)->is_left;
        entry_patches_add_for_short_functions(&rewriter.out, image);
        if (!output_finish(&rewriter.out, image, request, result))
            answer = REWRITE_FAILED;
    }
    output_release(&rewriter.out);
    image_close(image);
    free(rewriter.listing.items);
    free(rewriter.access_tests.bytes);
    free(rewriter.unset_tests.bytes);
    free(rewriter.fills.bytes);
    free(rewriter.forward_jumps.bytes);
    return answer;
}
