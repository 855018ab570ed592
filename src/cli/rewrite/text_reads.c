#include "cli/rewrite/text_reads.h"

#include "cli/common/xalloc.h"
#include "cli/rewrite/plt.h"

#include <stdlib.h>

enum { DEEPEST_CALL = 4, MOST_SLOTS = 32, MOST_STEPS = 2048, LONGEST_STRETCH = 256 << 10 };

static const uint8_t argument_registers[] = {RDI, RSI, RDX, RCX, 8, 9};
#define KEPT_BY_CALLS 0xf028U /* rbx, rbp and r12 to r15 */

/* One address on its way through a function. Its holders are a set of registers, with slots of the frame in
 * the upper half. Only code that is not optimised needs those, and it has a frame pointer. */
struct trace {
    struct image *image;
    const struct listing *listing;
    unsigned depth;
    int32_t slots[MOST_SLOTS];
    size_t slot_count;
};

static uint64_t holder_bit(struct trace *trace, const struct instruction *it, size_t index, bool may_add)
{
    const struct operand *operand = &it->operands[index];
    if (operand->type == OPERAND_REGISTER)
        return operand->number < GENERAL_REGISTERS ? register_bit(operand->number) : 0;
    if (operand->type != OPERAND_MEMORY || it->address.base != RBP || it->address.index != NO_REGISTER)
        return 0;
    size_t slot = 0;
    while (slot < trace->slot_count && trace->slots[slot] != it->address.offset)
        slot++;
    if (slot == trace->slot_count && may_add && slot < MOST_SLOTS)
        trace->slots[trace->slot_count++] = it->address.offset;
    return slot < trace->slot_count ? (uint64_t)1 << (TRACKED_REGISTERS + slot) : 0;
}

static uint64_t holders_after(struct trace *trace, const struct instruction *it, uint64_t holders)
{
    if (it->flow == FLOW_CALL)
        return holders & ~(uint64_t)(~KEPT_BY_CALLS);
    bool in_source = holder_bit(trace, it, 1, false) & holders;
    bool in_result = holder_bit(trace, it, 0, false) & holders;
    if (it->mnemonic == ZYDIS_MNEMONIC_LEA)
        in_result = address_registers(it->address) & holders;
    else if (it->mnemonic == ZYDIS_MNEMONIC_MOV)
        in_result = in_source;
    else if (it->mnemonic == ZYDIS_MNEMONIC_ADD ||
             (it->mnemonic >= ZYDIS_MNEMONIC_CMOVB && it->mnemonic <= ZYDIS_MNEMONIC_CMOVZ))
        in_result |= in_source;
    else if (it->mnemonic != ZYDIS_MNEMONIC_INC && it->mnemonic != ZYDIS_MNEMONIC_DEC &&
             (it->mnemonic != ZYDIS_MNEMONIC_SUB || in_source))
        return holders & ~(it->writes | (it->stores ? holder_bit(trace, it, 0, false) : 0));
    uint64_t result = holder_bit(trace, it, 0, in_result);
    return in_result ? holders | result : holders & ~result;
}

static bool leads_to_read(struct image *image, const struct listing *listing, const struct instruction *from,
                          bool is_result, uint64_t holders, unsigned depth);

/* NOLINTNEXTLINE(misc-no-recursion): DEEPEST_CALL bounds it */
static bool callee_reads(const struct trace *trace, const struct instruction *it, uint64_t holders)
{
    uint64_t callee = callee_of(trace->image, it);
    struct function *function = image_function_at(trace->image, (int64_t)callee);
    for (size_t i = 0; i < COUNT_OF(argument_registers); i++) {
        if (!(holders & register_bit(argument_registers[i])))
            continue;
        if (callee == IMPORT_THAT_READS && i < 2)
            return true;
        if (!function || function->is_gap || function->start != callee || trace->depth == DEEPEST_CALL)
            continue;
        if (!(function->traced_arguments >> i & 1)) {
            function->traced_arguments |= 1 << i;
            struct listing listing = {0};
            if (listing_decode(&listing, trace->image, function) &&
                leads_to_read(trace->image, &listing, listing.items, false,
                              register_bit(argument_registers[i]), trace->depth + 1))
                function->read_arguments |= 1 << i;
            free(listing.items);
        }
        if (function->read_arguments >> i & 1)
            return true;
    }
    return false;
}

/* A pointer to a C++ member is read from only if it is odd, and then it is no address. */
static bool tests_for_odd(struct trace *trace, const struct instruction *it, uint64_t holders)
{
    return (it->mnemonic == ZYDIS_MNEMONIC_TEST || it->mnemonic == ZYDIS_MNEMONIC_AND) &&
           it->operands[1].type == OPERAND_IMMEDIATE && it->immediate == 1 &&
           holder_bit(trace, it, 0, false) & holders;
}

struct arrival {
    const struct instruction *at;
    uint64_t holders;
};

/* Adds it to those that wait, unless all of these holders have been there before. */
static void arrive(struct arrival **arrivals, size_t *count, struct arrival arrival)
{
    for (size_t i = 0; i < *count; i++)
        arrival.holders &= (*arrivals)[i].at == arrival.at ? ~(*arrivals)[i].holders : UINT64_MAX;
    if (!arrival.holders)
        return;
    *arrivals = with_room(*arrivals, *count, sizeof arrival);
    (*arrivals)[(*count)++] = arrival;
}

/* The address is in `holders` before `from`, or else is that instruction's result.
 * NOLINTNEXTLINE(misc-no-recursion) */
static bool leads_to_read(struct image *image, const struct listing *listing, const struct instruction *from,
                          bool is_result, uint64_t holders, unsigned depth)
{
    struct trace trace = {.image = image, .listing = listing, .depth = depth};
    const struct instruction *end = listing->items + listing->count;
    struct arrival *arrivals = NULL;
    size_t count = 0, steps = 0;
    arrive(&arrivals, &count,
           (struct arrival){from + is_result, is_result ? holder_bit(&trace, from, 0, true) : holders});
    bool is_read = false, has_branched = false;
    for (size_t next = 0; next < count && !is_read; next++) {
        holders = arrivals[next].holders;
        for (const struct instruction *it = arrivals[next].at;
             it < end && holders && !is_read && steps++ < MOST_STEPS; it++) {
            if (tests_for_odd(&trace, it, holders))
                break;
            uint32_t addresses = it->is_string     ? it->reads & (register_bit(RSI) | register_bit(RDI))
                                 : it->access_size ? address_registers(it->address)
                                                   : 0;
            const struct instruction *target =
                instruction_jumps_directly(it) ? listing_find(listing, it->target) : NULL;
            if (target)
                arrive(&arrivals, &count, (struct arrival){target, holders});
            is_read = (it->loads && addresses & holders) ||
                      (!target && it->flow != FLOW_ONWARD && callee_reads(&trace, it, holders));
            /* A call behind a branch may be one that never returns, with unrelated code after it. */
            has_branched |= target != NULL;
            bool goes_on = instruction_falls_through(it) && !(it->flow == FLOW_CALL && has_branched);
            holders = goes_on ? holders_after(&trace, it, holders) : 0;
        }
    }
    free(arrivals);
    return is_read;
}

/* What bounds a stretch of code: either end of a function, the module's start, or the end of its text. */
static bool is_landmark(const struct image *image, int64_t address)
{
    const struct function *before = image_function_at(image, address - 1);
    return image_marks(image, address) & MARK_FUNCTION || (before && before->end == address) ||
           address == image->begin || address == image->text_end;
}

/* The address in code, or beside it, that this instruction makes. -1 if none. */
static int64_t address_taken(const struct image *image, const struct instruction *it)
{
    if (it->mnemonic == ZYDIS_MNEMONIC_LEA && it->relative_field)
        return it->target >= image->begin && it->target <= image->text_end ? it->target : -1;
    int64_t address = -1;
    if (it->mnemonic == ZYDIS_MNEMONIC_MOV && it->relative_field && it->loads && it->operands[0].size == 8 &&
        range_holds(image->constants, it->target))
        address = (int64_t)image_word_at(image, it->target);
    else if (!image->is_position_independent && it->flow == FLOW_ONWARD)
        address = it->operands[1].type == OPERAND_IMMEDIATE ? it->immediate : it->address.offset;
    return address > 0 && is_landmark(image, address) ? address : -1;
}

static bool is_read_at(struct image *image, const struct listing *listing, const struct instruction *it,
                       int64_t address)
{
    return (it->loads && !it->relative_field && it->address.offset == address) ||
           (it->mnemonic != ZYDIS_MNEMONIC_CMP && leads_to_read(image, listing, it, true, 0, 0));
}

/* A read that begins at a function may go on to another address that is taken along with it. */
static void leave_from(struct image *image, const struct listing *listing, const struct instruction *it,
                       int64_t first)
{
    int64_t last = first;
    while (it > listing->items && it[-1].flow == FLOW_ONWARD)
        it--;
    for (; it < listing->items + listing->count && is_landmark(image, first) &&
           (it->flow == FLOW_ONWARD || it->flow == FLOW_BRANCH);
         it++) {
        int64_t other = address_taken(image, it);
        last = other > last && (other - first <= LONGEST_STRETCH || other == image->text_end) ? other : last;
    }
    image->reads_own_text |= first <= image->text && last == image->text_end;
    if (first == image->begin) /* its headers are read for other reasons */
        return;
    for (struct function *function = image_function_at(image, first);
         function && function < image->functions + image->function_count && function->start <= last;
         function++)
        function->is_left = true;
}

void text_reads_find(struct image *image, const struct listing *listing)
{
    EACH_INSTRUCTION(it, listing) {
        int64_t address = address_taken(image, it);
        const struct function *holder = image_function_at(image, address);
        if (((holder && !holder->is_gap) || address == image->begin || address == image->text) &&
            is_read_at(image, listing, it, address))
            leave_from(image, listing, it, address);
    }
}
