#include "track/packets/page_quarantine.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "heap/large.h"
#include "heap/paged.h"
#include "track/counts/counters.h"
#include "track/faults/fault.h"
#include "track/pages/disarming.h"
#include "track/sampling/budget.h"

/* Inaccessible fenced slots cost addresses but no memory, so many of them can wait. */
#define FENCED_BYTES (512 * MIB)
enum { MOST_FENCED = 32768, MOST_LARGE = 4096, LARGE_SHARES = 4, LEAST_WAITING = 2 };

struct queue {
    uintptr_t *slots;
    size_t capacity;
    size_t oldest, newest; /* never wrapped */
    size_t bytes;
};

static struct queue large = {.capacity = MOST_LARGE}, fenced = {.capacity = MOST_FENCED};

static void give_back(const struct packet *packet, struct call *call)
{
    if (damage_check(packet))
        fault_for_damage(packet, call);
    if (layout_is_paged(packet->slab->layout))
        paged_give_back(packet);
    else
        large_give_back(packet);
}

/* The newest few stay whatever their size: a stale pointer is most often used soon. */
static void trim(struct queue *queue, size_t most_count, size_t most_bytes, struct call *call)
{
    for (;;) {
        lock_take(LOCK_PROTECTED);
        size_t count = queue->newest - queue->oldest;
        bool over = count > most_count || (count > LEAST_WAITING && queue->bytes > most_bytes);
        struct packet packet;
        bool found = over && packet_at(queue->slots[queue->oldest++ % queue->capacity], &packet);
        if (found)
            queue->bytes -= packet.slab->stride;
        lock_release(LOCK_PROTECTED);
        if (!over)
            return;
        if (found)
            give_back(&packet, call);
    }
}

static bool push(struct queue *queue, const struct packet *packet)
{
    lock_take(LOCK_PROTECTED);
    if (!queue->slots)
        queue->slots = metadata_allocate_sparse(queue->capacity * sizeof *queue->slots);
    bool fits = queue->slots && queue->newest - queue->oldest < queue->capacity;
    if (fits) {
        queue->slots[queue->newest++ % queue->capacity] = packet->slot;
        queue->bytes += packet->slab->stride;
    }
    lock_release(LOCK_PROTECTED);
    return fits;
}

/* They stay resident while they wait. So unless the user has set QUARANTINE, the bound follows the heap.
 * For ckalloc-valgrind it is all that Valgrind would keep. */
static size_t most_large_bytes(void)
{
    enum { HEAP_SHARE = 8 };
    size_t most = (options.listener ? 1 : LARGE_SHARES) * options.quarantine;
    return OPTION_WAS_GIVEN(quarantine)
               ? most
               : smaller(larger(counters_peak_so_far() / HEAP_SHARE, options.quarantine), most);
}

void page_quarantine_add(const struct packet *packet, struct call *call)
{
    bool is_fenced = layout_is_paged(packet->slab->layout);
    struct queue *queue = is_fenced ? &fenced : &large;
    /* Between live neighbours, each waiting slot can cost two mappings. */
    size_t most_count = is_fenced && paged_means(packet->slab) == BY_MPROTECT ? MOST_LARGE : queue->capacity;
    size_t most_bytes = is_fenced ? FENCED_BYTES : most_large_bytes();
    if (packet_is_sampled(packet))
        most_bytes = smaller(most_bytes, LARGE_SHARES * options.quarantine * budget_multiple());
    if (!push(queue, packet))
        give_back(packet, call);
    trim(queue, most_count - most_count / 8, most_bytes, call);
}

void page_quarantine_empty(struct call *call)
{
    trim(&large, 0, 0, call);
    trim(&fenced, 0, 0, call);
}
