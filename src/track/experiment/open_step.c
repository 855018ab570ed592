#include "track/experiment/open_step.h"

#include "base/system/lock.h"
#include "base/system/sys.h"
#include "heap/paged.h"
#include "track/pages/stepping.h"

/* Under LOCK_STEP. A string instruction has two operands. */
static struct {
    struct {
        struct packet packet;
        struct range page;
        open_step_ending *ending;
    } opened[2];
    size_t count;
    const struct board_view *view; /* for the endings */
    uint64_t signal_mask;
} step;

static THREAD_LOCAL bool is_passing;

bool open_step_begin(const struct board_view *view, const struct packet *packet, uintptr_t address,
                     open_step_ending *ending, ucontext_t *context)
{
    if (ARCH_CAN_STEP && !locks_held && !stepping_is_debugged()) {
        step.signal_mask = stepping_take_turn(context);
        stepping_begin(context, false);
        is_passing = true;
    }
    protection_allow(page_of(address), paged_means(packet->slab));
    if (!is_passing || step.count == COUNT_OF(step.opened))
        return false;
    step.view = view;
    step.opened[step.count++] = (__typeof__(step.opened[0])){*packet, page_of(address), ending};
    return true;
}

bool open_step_end(ucontext_t *context)
{
    if (!is_passing)
        return false;
    is_passing = false;
    stepping_end(context);
    for (size_t i = 0; i < step.count; i++) {
        const struct packet *packet = &step.opened[i].packet;
        if (record_is_still(packet->record, packet->seen) && step.opened[i].ending(step.view, packet))
            protection_forbid(step.opened[i].page, paged_means(packet->slab));
    }
    uint64_t signal_mask = step.signal_mask;
    step = (__typeof__(step)){0}; /* or the leak scan would find pointers here */
    stepping_give_turn(context, signal_mask);
    return true;
}
