#include "track/requests/definedness.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "track/closed/closable_memory.h"
#include "track/unset/excuses.h"
#include "track/unset/fill_match.h"

/* No fill reaches further into a packet or a frame, and an arena must not be read whole. */
#define LONGEST_LOOK (8 * MIB)

static struct range beginning_of(struct range range)
{
    return (struct range){range.begin, range.begin + smaller(range.end - range.begin, LONGEST_LOOK)};
}

void definedness_declare(struct range range, const struct call *call)
{
    if (!options.check_uninitialised)
        return;
    range = beginning_of(range);
    struct origin origin;
    unsigned own_key = origin_at(range.begin, call->caller, &origin) ? origin.key : NO_KEY;
    struct range stack = call_own_stack();
    lock_take(LOCK_HIDDEN);
    if (range_holds(stack, range.begin) && range.begin >= call->caller->sp - ARCH_RED_ZONE) {
        excuses_add((struct range){range.begin, smaller(range.end, stack.end)}, own_key);
    } else {
        for (struct range part; range.begin < range.end;)
            if (closable_take_part(&range, &part))
                excuses_add(part, own_key);
    }
    lock_release(LOCK_HIDDEN);
}

void definedness_revoke(struct range range)
{
    excuses_remove(beginning_of(range));
}

uintptr_t definedness_check(struct range range, struct call *call)
{
    /* Less than a word is judged byte by byte, and more by the ends of its words. */
    bool is_short = range.end - range.begin < UNSET_WORD;
    for (uintptr_t at = range.begin; at < range.end && options.check_uninitialised; at++) {
        const uint8_t *byte = (const uint8_t *)at;
        if (is_short ? !is_in_unset_range(*byte)
                     : *byte != UNSET_MARK || at == range.begin || !is_in_unset_range(byte[-1]))
            continue;
        struct fill_match match = {*byte,
                                   1,
                                   at,
                                   {.kind = is_short ? USE_EQUALITY : USE_IN_CALL, .bytes = 1},
                                   call->caller->pc % CODE_PAGE};
        if (fill_match_is_surely_data(&match) || !fill_match_judge(&match, call))
            continue;
        while (at > range.begin && at % UNSET_WORD && is_in_unset_range(*(const uint8_t *)(at - 1)))
            at--;
        return at;
    }
    return 0;
}
