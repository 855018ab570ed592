#include "track/sampling/suspects.h"

#include "base/options/options.h"
#include "base/system/arch.h"
#include "track/pages/hearing.h"
#include "track/sampling/ranking.h"

/* What one suspicion may cost. A new one renews the first two. */
enum { MOST_PACKETS = 32768, MOST_STEPS = 65536, MOST_HELD = 1024 };

static int64_t packets_left, steps_left;

void suspects_learn_from(const struct finding *finding)
{
    const struct packet *packet = finding_packet(finding);
    if (!packet || options.on_error != ON_ERROR_CONTINUE || !options_sampling_is_on())
        return;
    struct stack_sampling *marks = stack_sampling(depot_stack(packet->seen.status.allocating_stack));
    if (finding->exact) {
        store_relaxed(&marks->suspected_layout, 0);
    } else if (finding->damage.part) {
        store_relaxed(&packets_left, MOST_PACKETS);
        store_relaxed(&steps_left, MOST_STEPS);
        store_relaxed(&marks->suspected_layout, finding->kind == FOUND_HIGH_GUARD  ? LAYOUT_WATCH_HIGH
                                                : finding->kind == FOUND_LOW_GUARD ? LAYOUT_PAGE_LOW
                                                                                   : LAYOUT_PAGE_HIGH);
        store_relaxed(&marks->rank, RANK_UNSEEN);
    }
}

bool suspects_hold(const struct stack *stack)
{
    if (!load_relaxed(&stack->sampling.suspected_layout) || load_relaxed(&packets_left) <= 0)
        return false;
    store_relaxed(&stack_sampling(stack)->rank, RANK_UNSEEN);
    return true;
}

enum layout suspects_layout(const struct stack *stack)
{
    if (!suspects_hold(stack))
        return 0;
    fetch_add(&packets_left, -1);
    enum layout layout = load_relaxed(&stack->sampling.suspected_layout);
    if (load_relaxed(&stack->sampling.held) >= MOST_HELD)
        return 0;
    if (layout != LAYOUT_WATCH_HIGH)
        return layout;
    /* A watch traps on the packet's own last bytes too, which would kill a thread that blocks the signal. */
    if (!ARCH_CAN_STEP || load_relaxed(&steps_left) <= 0 || !hearing_is_certain())
        return LAYOUT_PAGE_HIGH;
    return layout;
}

bool suspects_allow_step(void)
{
    return fetch_add(&steps_left, -1) > 0;
}
