#include "cli/rewrite/entry_patches.h"

struct placing {
    struct output *out;
    struct image *image;
    const struct function *function;
    struct listing *listing;
};

static bool is_short(const struct function *function)
{
    return function->padded_end - function->start < NEAR_JUMP_SIZE;
}

/* An entry's own jump may begin on it. */
static bool is_free(const struct image *image, const struct function *function, int64_t at, size_t length,
                    bool is_entry)
{
    if (at < function->start || at + length > function->padded_end)
        return false;
    for (size_t i = 0; i < length; i++)
        if (image->marks[at + i] & (i == 0 && is_entry ? MARK_TAKEN : MARK_TAKEN | MARK_ENTRY))
            return false;
    return true;
}

static void take(struct image *image, uint32_t at, size_t length)
{
    for (size_t i = 0; i < length; i++)
        image->marks[at + i] |= MARK_TAKEN;
}

static bool stays_valid_in_place(const struct image *image, const struct instruction *it)
{
    if (it->flow != FLOW_JUMP)
        return !it->has_tests && !it->is_moved_call &&
               (it->flow == FLOW_ONWARD || it->flow == FLOW_CALL || it->flow >= FLOW_RETURN);
    return !it->has_tests &&
           (image_marks(image, it->target) & (MARK_INSTRUCTION | MARK_ENTRY)) != MARK_INSTRUCTION;
}

/* Straight code with nothing to check, up to a call, a return or another entry, saves two jumps so. */
static bool leave_in_place(const struct placing *placing, const struct instruction *entry)
{
    const struct instruction *end = placing->listing->items + placing->listing->count;
    const struct instruction *it = entry;
    do {
        if (!stays_valid_in_place(placing->image, it))
            return false;
    } while (it++->flow == FLOW_ONWARD && it < end && !(placing->image->marks[it->at] & MARK_ENTRY));
    take(placing->image, entry->at, instruction_end(it - 1) - entry->at);
    return true;
}

static void add_jump(struct output *out, struct image *image, uint32_t at, uint32_t entry)
{
    if (at != entry) {
        take(image, entry, SHORT_JUMP_SIZE);
        output_patch(out, PATCH_SHORT_JUMP, entry, at);
    }
    take(image, at, NEAR_JUMP_SIZE);
    output_patch(out, PATCH_JUMP, at, entry);
}

/* The entry gets a short jump, to a near one in bytes of `lender` that never run. */
static bool add_two_jumps(struct output *out, struct image *image, const struct function *lender,
                          uint32_t entry)
{
    int64_t from = (int64_t)entry + SHORT_JUMP_SIZE;
    for (int64_t at = from + INT8_MIN; at <= from + INT8_MAX; at++) {
        if (at != entry + 1 && is_free(image, lender, at, NEAR_JUMP_SIZE, false)) {
            add_jump(out, image, at, entry);
            return true;
        }
    }
    return false;
}

static bool can_be_moved(const struct instruction *it)
{
    return it->flow == FLOW_CALL && !it->is_moved_call &&
           (it->operands[0].type != OPERAND_MEMORY || it->relative_field || it->address.base != NO_REGISTER);
}

/* A moved call costs a wrong guess at the return, and frees its bytes. */
static bool move_call_near(const struct listing *listing, struct instruction *entry)
{
    for (ptrdiff_t distance = 0; distance < INT8_MAX / SHORT_JUMP_SIZE; distance++) {
        ptrdiff_t index = entry - listing->items;
        struct instruction *after = (size_t)(index + distance) < listing->count ? entry + distance : entry;
        struct instruction *before = index >= distance ? entry - distance : entry;
        struct instruction *call = can_be_moved(after) ? after : before;
        if (can_be_moved(call))
            return call->is_moved_call = true;
    }
    return false;
}

static bool needs_jump(const struct image *image, const struct instruction *it)
{
    return (image->marks[it->at] & (MARK_ENTRY | MARK_TAKEN)) == MARK_ENTRY;
}

enum outcome { PLACED, TRY_AGAIN, NO_ROOM };

static enum outcome try_placing(const struct placing *placing)
{
    struct image *image = placing->image;
    const struct function *function = placing->function;
    for (uint32_t at = function->start; at < function->padded_end; at++)
        image->marks[at] &= ~MARK_TAKEN;
    EACH_INSTRUCTION(it, placing->listing) {
        if (it->flow != FLOW_CALL)
            continue;
        it->is_moved_call |= it->has_tests && image->marks[it->at] & MARK_ENTRY && can_be_moved(it);
        take(image, it->at, it->is_moved_call ? 0 : it->length);
    }
    EACH_INSTRUCTION(it, placing->listing)
        if (needs_jump(image, it))
            leave_in_place(placing, it);
    EACH_INSTRUCTION(it, placing->listing)
        if (needs_jump(image, it) && is_free(image, function, it->at, NEAR_JUMP_SIZE, true))
            add_jump(placing->out, image, it->at, it->at);
    enum outcome outcome = PLACED;
    EACH_INSTRUCTION(it, placing->listing) {
        if (!needs_jump(image, it) || (is_free(image, function, it->at, SHORT_JUMP_SIZE, true) &&
                                       add_two_jumps(placing->out, image, function, it->at)))
            continue;
        if (move_call_near(placing->listing, it))
            outcome = TRY_AGAIN;
        else if (outcome == PLACED)
            return NO_ROOM;
    }
    return outcome;
}

bool entry_patches_add(struct output *out, struct image *image, const struct function *function,
                       struct listing *listing)
{
    size_t patches_before = out->patches.length;
    enum outcome outcome;
    do {
        out->patches.length = patches_before;
        outcome = try_placing(&(struct placing){out, image, function, listing});
    } while (outcome == TRY_AGAIN);
    if (outcome == NO_ROOM) {
        out->patches.length = patches_before;
        for (uint32_t at = function->start; at < function->padded_end; at++)
            image->marks[at] &= ~MARK_TAKEN;
        /* With no patch it still runs as it was, and direct calls can go to its copy. */
        return is_short(function);
    }
    EACH_INSTRUCTION(it, listing)
        if (instruction_calls_directly(it) && !it->is_moved_call && it->length == NEAR_JUMP_SIZE)
            output_patch(out, PATCH_CALL, it->at, it->target);
    return true;
}

static bool borrow_room(struct output *out, struct image *image, const struct function *function)
{
    enum { MOST_NEIGHBOURS = INT8_MAX / SHORT_JUMP_SIZE };
    size_t index = function - image->functions;
    if (function->has_call || !is_free(image, function, function->start, SHORT_JUMP_SIZE, true))
        return false;
    for (size_t i = index - smaller(index, MOST_NEIGHBOURS);
         i < smaller(index + MOST_NEIGHBOURS, image->function_count); i++) {
        const struct function *lender = &image->functions[i];
        if (lender->copy && !lender->is_left && !is_short(lender) &&
            add_two_jumps(out, image, lender, function->start))
            return true;
    }
    return false;
}

void entry_patches_add_for_short_functions(struct output *out, struct image *image)
{
    EACH_FUNCTION(function, image)
        if (is_short(function) && function->copy && !function->is_left &&
            !(image->marks[function->start] & MARK_TAKEN))
            function->has_unchecked_accesses = !borrow_room(out, image, function);
}
