#include "cli/rewrite/survey.h"

#include "cli/common/xalloc.h"
#include "cli/rewrite/instruction.h"
#include "cli/rewrite/plt.h"
#include "cli/rewrite/text_reads.h"

#include <stdlib.h>
#include <string.h>

/* A mention of text outside the function's own flow. It is judged once all instructions are known. */
struct reference {
    enum { JUMPS, BRANCHES, CALLS, CALLS_FOR_FLAGS, TAKES_ADDRESS, READS } kind;
    uint32_t from; /* a function's index */
    uint32_t to;
};

struct survey {
    struct image *image;
    struct listing listing;
    struct reference *references;
    size_t reference_count;
};

enum { LONGEST_TABLE = 4096 };

static void refer(struct survey *survey, const struct function *from, unsigned kind, int64_t to)
{
    if (!image_in_text(survey->image, to))
        return;
    survey->references = with_room(survey->references, survey->reference_count, sizeof(struct reference));
    survey->references[survey->reference_count++] =
        (struct reference){kind, from - survey->image->functions, to};
}

/* Whether the straight code from `it` on tests a flag that it has not set. */
static bool needs_flags(const struct listing *listing, const struct instruction *it)
{
    unsigned unset = STATUS_FLAGS;
    for (; it < listing->items + listing->count && unset; it++) {
        if (it->tests_flags & unset)
            return true;
        unset &= it->flow == FLOW_ONWARD ? ~it->replaces_flags : 0;
    }
    return false;
}

/* Tests are merged only between labels. A label that is missed here costs a check, and nothing else. */
static void mark_table(struct image *image, int64_t table, size_t entry_size)
{
    for (int64_t at = table; at >= image->begin && at + entry_size <= image->end &&
                             (size_t)(at - table) < LONGEST_TABLE * entry_size;
         at += (int64_t)entry_size) {
        int32_t relative;
        int64_t label;
        memcpy(entry_size == sizeof relative ? (void *)&relative : &label, image->memory + at, entry_size);
        label = entry_size == sizeof relative ? table + relative : label;
        if (!image_in_text(image, label))
            return;
        image->marks[label] |= MARK_LABEL;
    }
}

static void mark_tables(struct survey *survey)
{
    EACH_INSTRUCTION(it, &survey->listing) {
        if (it->mnemonic == ZYDIS_MNEMONIC_LEA && it->relative_field) {
            mark_table(survey->image, it->target, sizeof(int32_t));
            mark_table(survey->image, it->target, sizeof(int64_t));
        } else if (it->address.base == NO_REGISTER && it->address.scale == sizeof(int64_t)) {
            mark_table(survey->image, it->address.offset, sizeof(int64_t));
        }
    }
}

static void note_flow(struct survey *survey, struct function *function, const struct instruction *it)
{
    struct image *image = survey->image;
    bool is_inside = it->target >= function->start && it->target < function->end;
    if (it->flow == FLOW_CALL) {
        function->has_call = true;
        if (!function->is_gap && instruction_end(it) < function->end)
            image->marks[instruction_end(it)] |= MARK_ENTRY;
    }
    if (instruction_calls_directly(it)) {
        /* A call of its own middle is after the return address, not after a return. */
        function->is_left |= is_inside && it->target != function->start;
        refer(survey, function, needs_flags(&survey->listing, it + 1) ? CALLS_FOR_FLAGS : CALLS, it->target);
    } else if (instruction_jumps_directly(it) && is_inside && !function->is_gap) {
        image->marks[it->target] |= MARK_TARGET;
        function->is_jumped_to |= it->target == function->start;
        function->is_left |= !(image->marks[it->target] & MARK_INSTRUCTION);
    } else if (instruction_jumps_directly(it)) {
        function->is_left |= it->target < image->begin || it->target >= image->end;
        refer(survey, function, it->flow == FLOW_JUMP ? JUMPS : BRANCHES, it->target);
    }
    function->has_indirect_jump |= it->flow == FLOW_INDIRECT_JUMP;
}

static void note_data(struct survey *survey, struct function *function, const struct instruction *it)
{
    bool is_lea = it->mnemonic == ZYDIS_MNEMONIC_LEA;
    if (it->relative_field)
        refer(survey, function, is_lea ? TAKES_ADDRESS : READS, it->target);
    else if (!survey->image->is_position_independent && it->loads && it->address.base == NO_REGISTER)
        refer(survey, function, READS, it->address.offset);
    function->reaches_below_sp |= it->address.base == RSP && it->address.offset < 0;
    function->copies_sp |= (is_lea && it->address.base == RSP) ||
                           operand_is_register(&it->operands[1], RSP) ||
                           (it->address.base == RBP && it->address.offset < 0);
}

static bool has_frame_pointer(const struct listing *listing)
{
    bool is_set = false;
    EACH_INSTRUCTION(it, listing) {
        if (it->mnemonic == ZYDIS_MNEMONIC_MOV && operand_is_register(&it->operands[0], RBP) &&
            operand_is_register(&it->operands[1], RSP))
            is_set = true;
        else if (it->writes & register_bit(RBP) && it->mnemonic != ZYDIS_MNEMONIC_POP &&
                 it->mnemonic != ZYDIS_MNEMONIC_LEAVE)
            return false;
    }
    return is_set;
}

static void judge_optimisation(struct function *function, const struct listing *listing)
{
    enum { R14_AND_R15 = 0xc000, LEAST_SHARE = 7 };
    size_t in_frame = 0;
    EACH_INSTRUCTION(it, listing) {
        function->uses_last_registers |= (it->writes & R14_AND_R15) != 0;
        in_frame += it->address.base == RBP;
    }
    function->is_unoptimised = function->has_frame_pointer && !function->uses_last_registers &&
                               in_frame * LEAST_SHARE >= listing->count;
}

/* Padding behind a function that does not run into it has room for patches. */
static bool is_all_padding(const struct listing *listing)
{
    EACH_INSTRUCTION(it, listing)
        if (!it->is_padding)
            return false;
    return true;
}

static void survey_function(struct survey *survey, struct function *function, bool *runs_on)
{
    struct image *image = survey->image;
    struct listing *listing = &survey->listing;
    bool is_whole = listing_decode(listing, image, function);
    function->is_left |= !is_whole;
    if (function->is_gap && is_whole && is_all_padding(listing)) {
        if (function > image->functions && function[-1].end == function->start && !*runs_on)
            function[-1].padded_end = function->end;
        return;
    }
    function->has_frame_pointer = has_frame_pointer(listing);
    judge_optimisation(function, listing);
    function->takes_flags = needs_flags(listing, listing->items);
    EACH_INSTRUCTION(it, listing)
        image->marks[it->at] |= function->is_gap ? 0 : MARK_INSTRUCTION;
    EACH_INSTRUCTION(it, listing) {
        note_flow(survey, function, it);
        if (!function->is_gap || is_whole)
            note_data(survey, function, it);
        /* What does not decode between functions is a table, more likely than not. gold pads with zeroes. */
        bool is_zeroes = it->length == 2 && !image->memory[it->at] && !image->memory[it->at + 1];
        function->has_accesses |=
            instruction_may_touch_heap(it, function) && (!function->is_gap || (is_whole && !is_zeroes));
    }
    if (!function->is_gap || is_whole)
        text_reads_find(image, listing);
    if (function->has_indirect_jump)
        mark_tables(survey);
    *runs_on = !listing->count || instruction_falls_through(&listing->items[listing->count - 1]);
}

static void join(struct image *image, struct function *one, struct function *other)
{
    one->has_parts = other->has_parts = true;
    image_leader(image, one)->group = image_leader(image, other)->group;
}

static void judge_jump(struct image *image, struct function *from, struct function *to, uint32_t target,
                       bool is_conditional)
{
    bool is_instruction = image->marks[target] & MARK_INSTRUCTION;
    image->marks[target] |= MARK_TARGET;
    to->is_jumped_to |= target == to->start;
    if (from->is_gap)
        to->is_left |= is_instruction && target != to->start;
    else if (target != to->start || (is_conditional && !(image->marks[target] & MARK_CALLED)))
        join(image, from, to);
    to->is_left |= !is_instruction && !from->is_left;
}

static void judge(struct image *image, struct reference reference)
{
    struct function *from = &image->functions[reference.from];
    struct function *to = image_function_at(image, reference.to);
    struct function *behind_plt = reference.kind < TAKES_ADDRESS ? plt_function(image, reference.to) : NULL;
    if (behind_plt)
        behind_plt->plt_entry = reference.to;
    if (!to || to->is_gap)
        return;
    bool is_instruction = image->marks[reference.to] & MARK_INSTRUCTION;
    if (reference.kind == JUMPS || reference.kind == BRANCHES) {
        judge_jump(image, from, to, reference.to, reference.kind == BRANCHES);
    } else if (reference.kind == READS) {
        to->is_left = true;
    } else if (reference.kind == TAKES_ADDRESS && reference.to != to->start) {
        /* A label of a computed goto; or else a table, or an address that is returned to. */
        image->marks[reference.to] |= MARK_ENTRY;
        to->is_left |= !is_instruction || !(from->has_indirect_jump || to->has_indirect_jump);
    } else if (reference.kind != TAKES_ADDRESS && (is_instruction || !from->is_left)) {
        image->marks[reference.to] |= MARK_ENTRY;
        to->returns_flags |= reference.kind == CALLS_FOR_FLAGS;
    }
}

/* What one part of a function does with its frame and its tables holds for the others. */
static void share(struct function *to, const struct function *from)
{
    to->is_left |= from->is_left;
    to->has_indirect_jump |= from->has_indirect_jump;
    to->has_call |= from->has_call;
    to->reaches_below_sp |= from->reaches_below_sp;
    to->copies_sp |= from->copies_sp;
    to->returns_flags |= from->returns_flags;
}

void survey_image(struct image *image)
{
    struct survey survey = {.image = image};
    bool runs_on = true;
    got_resolve(image);
    EACH_FUNCTION(function, image)
        survey_function(&survey, function, &runs_on);
    for (size_t i = 0; i < survey.reference_count; i++)
        if (survey.references[i].kind == CALLS || survey.references[i].kind == CALLS_FOR_FLAGS)
            image->marks[survey.references[i].to] |= MARK_CALLED;
    for (size_t i = 0; i < survey.reference_count; i++)
        judge(image, survey.references[i]);
    EACH_FUNCTION(function, image) {
        for (uint32_t at = function->start; at < function->end && !function->is_left; at++)
            function->is_left = (image->marks[at] & (MARK_ENTRY | MARK_INSTRUCTION)) == MARK_ENTRY;
        share(image_leader(image, function), function);
    }
    EACH_FUNCTION(function, image)
        share(function, image_leader(image, function));
    free(survey.listing.items);
    free(survey.references);
}
