#include "track/experiment/experiment.h"

#include "heap/paged.h"
#include "heap/pattern.h"
#include "track/counts/counters.h"
#include "track/experiment/read_watch.h"

/* A program may allocate far more than it touches. Past these bounds a packet gets only its first bytes. */
#define MOST_LIVE_FILLED (1024 * MIB)
#define MOST_EVER_FILLED (8192 * MIB)
enum { ALWAYS_FILLED = 64 * KIB };

/* The packet that this thread is making. */
static THREAD_LOCAL struct {
    struct board_stack *origin;
    uint64_t turn; /* among the packets of its stack, from 1 */
} making;

static bool is_apart(const struct board_stack *origin)
{
    return plan.stack_hash && origin->hash == plan.stack_hash;
}

static bool is_watched(size_t size, uint64_t number, const struct packet *old)
{
    if (plan.trap == TRAP_PAST_END)
        return is_apart(making.origin) && size == plan.size && (!plan.number || number == plan.number);
    if (!plan.trap || plan.offset >= size)
        return false;
    if (old && plan.offset < old->size)
        return read_watch_goes_on(old);
    return is_apart(making.origin) && (!plan.packet || plan.packet == making.turn);
}

/* Returns its turn. */
static uint64_t count_packet(struct board_stack *origin, size_t size)
{
    fetch_add(&origin->bytes, size);
    return fetch_add(&origin->packets, 1) + 1;
}

bool experiment_take(size_t size, size_t alignment, uint64_t number, const struct packet *old,
                     const struct stack *stack, struct slot *slot)
{
    making.origin = board_origin_of(stack);
    making.turn = count_packet(making.origin, size);
    return is_watched(size, number, old) &&
           paged_take(LAYOUT_WATCH_HIGH, size, larger(alignment, MALLOC_ALIGNMENT), slot) == PAGED_PLACED;
}

static size_t affordable(size_t length)
{
    static size_t ever_filled;
    if (likely(length <= ALWAYS_FILLED) ||
        (counters_totals().bytes <= MOST_LIVE_FILLED && fetch_add(&ever_filled, length) < MOST_EVER_FILLED))
        return length;
    board->left_unfilled = true;
    return ALWAYS_FILLED;
}

static void fill(uintptr_t begin, uintptr_t end, uint8_t byte)
{
    if (begin < end)
        pattern_write(begin, end, byte * (UINT64_MAX / UINT8_MAX));
}

void experiment_fill(const struct packet *packet, size_t from)
{
    struct board_stack *origin = making.origin;
    size_t end = from + affordable(packet->size - from);
    if (options.check_uninitialised) {
        pattern_write(packet->start + from, packet->start + end,
                      new_fill(packet->seen.status.allocating_stack));
        return;
    }
    if (end > from && end > load_relaxed(&origin->largest_filled))
        store_relaxed(&origin->largest_filled, end);
    size_t other_end = is_apart(origin)                           ? plan.offset + (making.turn < plan.packet)
                       : origin->is_chosen == plan.refills_chosen ? end
                                                                  : 0;
    other_end = larger(from, smaller(other_end, end));
    fill(packet->start + from, packet->start + other_end, plan.other_fill);
    fill(packet->start + other_end, packet->start + end, USUAL_FILL);
}

uint64_t experiment_note_small(const struct stack *stack, size_t size, uint64_t usual_fill)
{
    struct board_stack *origin = board_origin_of(stack);
    count_packet(origin, size);
    if (!usual_fill || options.check_uninitialised)
        return usual_fill;
    if (size > load_relaxed(&origin->largest_filled))
        store_relaxed(&origin->largest_filled, size);
    return origin->is_chosen == plan.refills_chosen ? plan.other_fill * (UINT64_MAX / UINT8_MAX) : usual_fill;
}

void experiment_start(void)
{
    board_start();
}

bool experiment_has_board(void)
{
    return board;
}

bool experiment_singles_out_stack(void)
{
    return plan.stack_hash;
}

bool experiment_allows_page(const struct stack *stack)
{
    return !plan.pages_only_chosen || board_origin_of(stack)->is_chosen;
}

bool experiment_reuses_pages(void)
{
    return plan.reuses_pages;
}

void experiment_note_unpaged(void)
{
    if (board)
        board->left_unpaged = true;
}

struct written *experiment_add_output(int descriptor, const struct iovec *buffers, size_t length)
{
    return board_add_output(descriptor, buffers, length);
}

void experiment_arm_trap(const struct packet *packet)
{
    read_watch_arm(packet);
}

bool experiment_on_fault(uintptr_t address, ucontext_t *context)
{
    return read_watch_on_fault(address, context);
}

bool experiment_lift_trap(const void *pointer, size_t length, struct call *reader)
{
    return read_watch_lift(pointer, length, reader);
}

void experiment_lower_trap(const void *pointer)
{
    read_watch_lower(pointer);
}
