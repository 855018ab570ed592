#include "track/experiment/passage.h"

#include "base/system/lock.h"
#include "base/system/sys.h"
#include "heap/paged.h"
#include "track/pages/stepping.h"

/* Under LOCK_STEP. A string instruction has two operands. */
static struct {
    struct {
        struct packet packet;
        struct range page;
        passage_ending *ending;
    } opened[2];
    size_t count;
    uint64_t signal_mask;
} passage;

static THREAD_LOCAL bool is_passing;

bool passage_begin(const struct packet *packet, uintptr_t address, passage_ending *ending,
                   ucontext_t *context)
{
    if (ARCH_CAN_STEP && !locks_held && !stepping_is_debugged()) {
        passage.signal_mask = stepping_take_turn(context);
        stepping_begin(context, false);
        is_passing = true;
    }
    protection_allow(page_of(address), paged_means(packet->slab));
    if (!is_passing || passage.count == COUNT_OF(passage.opened))
        return false;
    passage.opened[passage.count++] = (__typeof__(passage.opened[0])){*packet, page_of(address), ending};
    return true;
}

bool passage_end(ucontext_t *context)
{
    if (!is_passing)
        return false;
    is_passing = false;
    stepping_end(context);
    for (size_t i = 0; i < passage.count; i++) {
        const struct packet *packet = &passage.opened[i].packet;
        if (record_is_still(packet->record, packet->seen) && passage.opened[i].ending(packet))
            protection_forbid(passage.opened[i].page, paged_means(packet->slab));
    }
    uint64_t signal_mask = passage.signal_mask;
    passage = (__typeof__(passage)){0}; /* or the leak scan would find pointers here */
    stepping_give_turn(context, signal_mask);
    return true;
}
