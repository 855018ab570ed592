#include "track/faults/validate.h"

#include "base/system/lock.h"
#include "heap/inherited_pages.h"
#include "heap/readable.h"
#include "heap/span.h"
#include "heap/written_pages.h"
#include "track/faults/fault.h"

/* Sweeping this many slots takes about as long as asking the kernel once. */
enum { WORTH_TRACKING_FROM = 16384, MOST_LAST_REPORTS = 10 };

static bool heap_is_big;

static bool count_slots(struct slab *slab, void *count)
{
    return (*(size_t *)count += slab->used_count) < WORTH_TRACKING_FROM;
}

static bool pages_are_sound(struct range pages, void *damage)
{
    return !damage_find_in(pages, damage);
}

static bool written_pages_are_sound(struct damage *damage)
{
    heap_is_big = heap_is_big || !slabs_visit(count_slots, &(size_t){0});
    return heap_is_big && written_pages_visit(pages_are_sound, damage);
}

enum search {
    IN_CHANGES = 1, /* a big heap is only checked where it was written */
    MARKING = 2,    /* what is found will not be found again */
};

static bool find(struct finding *finding, unsigned search)
{
    lock_take(LOCK_HEAP);
    /* Damage in a written page is found again by the sweep, which also covers the pages left unvisited. */
    bool found = !(search & IN_CHANGES && written_pages_are_sound(&finding->damage)) &&
                 damage_find_anywhere(&finding->damage);
    if (found && search & MARKING)
        damage_mark_reported(&finding->damage);
    lock_release(LOCK_HEAP);
    if (found) {
        *finding = (struct finding){.damage = finding->damage};
        fault_describe_damage(finding);
    }
    return found;
}

static bool raise_each(unsigned first_search, struct call *call)
{
    struct finding finding;
    bool any = false;
    for (unsigned search = first_search; find(&finding, search); search = MARKING) {
        fault_raise(&finding, call);
        any = true;
    }
    return any;
}

bool validate_all(struct call *call)
{
    return raise_each(MARKING, call);
}

void validate_changes(struct call *call)
{
    raise_each(IN_CHANGES | MARKING, call);
}

void validate_last(struct call *call)
{
    struct finding finding;
    heap_distrust_pages();
    for (int i = 0; i < MOST_LAST_REPORTS && find(&finding, MARKING); i++)
        fault_report(&finding, call);
}

bool validate_for_inquiry(struct call *call, struct text *answer)
{
    struct finding finding;
    if (!find(&finding, 0))
        return false;
    fault_describe_call(&finding, call);
    finding_report(&finding, answer);
    return true;
}

void validate_own(struct call *call)
{
    lock_take(LOCK_HEAP);
    bool is_sound = pages_since_fork_are_sound();
    lock_release(LOCK_HEAP);
    if (!is_sound)
        validate_all(call);
}
