#include "track/experiment/aligned_words.h"

#include "base/system/lock.h"
#include "heap/paged.h"
#include "track/experiment/open_step.h"

/* Each costs a step. Past this many, a fence that an aligned word reaches stays open. */
enum { MOST_WORDS_LET_THROUGH = 20000 };

bool aligned_word_is_read(const struct packet *packet, struct operand operand)
{
    size_t offset = operand.address - packet->start;
    return !operand.writes && operand.width >= sizeof(int) && offset < packet->size &&
           offset % operand.width == 0;
}

static bool has_words_left(const struct board_view *view, const struct packet *packet)
{
    static size_t let_through;
    (void)view, (void)packet;
    return fetch_add(&let_through, 1) < MOST_WORDS_LET_THROUGH;
}

bool aligned_word_on_fault(const struct board_view *view, uintptr_t address, ucontext_t *context)
{
    struct packet packet;
    if (!packet_at(address, &packet) || !packet_is_live(&packet) ||
        packet.slab->layout != LAYOUT_PAGE_EXACT || !range_holds(paged_fence(&packet), address))
        return false;
    if (aligned_word_is_read(&packet, operand_at_fault(address, context))) {
        open_step_begin(view, &packet, address, has_words_left, context);
        return true;
    }
    if (view->board && !locks_held)
        board_stack_of(view, depot_stack(packet.seen.status.allocating_stack))->stray_code =
            code_at(arch_context_registers(context).pc);
    return false;
}
