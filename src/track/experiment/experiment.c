#include "track/experiment/experiment.h"

#include "heap/paged.h"
#include "heap/pattern.h"
#include "track/counts/counters.h"
#include "track/experiment/aligned_words.h"
#include "track/experiment/open_step.h"
#include "track/experiment/read_trap.h"

/* A program may allocate far more than it touches. Past these bounds a packet gets only its first bytes. */
#define MOST_LIVE_FILLED (1024 * MIB)
#define MOST_EVER_FILLED (8192 * MIB)
enum { ALWAYS_FILLED = 64 * KIB };

/* The hooks are called from malloc and from signal handlers, which have nothing to pass. Only they name
 * this. */
static struct board_view view;

/* The packet that this thread is making. */
static THREAD_LOCAL struct {
    struct board_stack *stack;
    uint64_t turn; /* among the packets of its stack, from 1 */
} making;

void experiment_start(void)
{
    if (!options.experiment)
        return;
    board_attach(&view, options.experiment);
    exact_alignment = larger(view.plan.exact_alignment, 1);
    options.traps_reads = view.plan.trap != TRAP_NO_READS;
}

bool experiment_has_board(void)
{
    return view.board;
}

bool experiment_allows_page(const struct stack *stack)
{
    return !view.plan.pages_only_chosen || board_stack_of(&view, stack)->is_chosen;
}

bool experiment_reuses_pages(void)
{
    return view.plan.reuses_pages;
}

void experiment_note_unpaged(void)
{
    if (view.board)
        view.board->left_unpaged = true;
}

static bool is_singled_out(const struct plan *plan, const struct board_stack *stack)
{
    return plan->stack_hash && stack->hash == plan->stack_hash;
}

static bool gets_trap(const struct plan *plan, size_t size, uint64_t number, const struct packet *old)
{
    if (plan->trap == TRAP_PAST_END)
        return is_singled_out(plan, making.stack) && size == plan->size &&
               (!plan->number || number == plan->number);
    if (plan->trap == TRAP_NO_READS || plan->offset >= size)
        return false;
    if (old && plan->offset < old->size)
        return read_trap_goes_on(plan, old);
    return is_singled_out(plan, making.stack) && (!plan->packet || plan->packet == making.turn);
}

bool experiment_take(size_t size, size_t alignment, uint64_t number, const struct packet *old,
                     const struct stack *stack, struct slot *slot)
{
    making.stack = board_stack_of(&view, stack);
    fetch_add(&making.stack->bytes, size);
    making.turn = fetch_add(&making.stack->packets, 1) + 1;
    return gets_trap(&view.plan, size, number, old) &&
           paged_take(LAYOUT_WATCH_HIGH, size, larger(alignment, MALLOC_ALIGNMENT), slot) == PAGED_PLACED;
}

static size_t length_to_fill(struct board *board, size_t length)
{
    static size_t ever_filled;
    if (likely(length <= ALWAYS_FILLED) ||
        (counters_totals().bytes <= MOST_LIVE_FILLED && fetch_add(&ever_filled, length) < MOST_EVER_FILLED))
        return length;
    board->left_unfilled = true;
    return ALWAYS_FILLED;
}

/* The offset below which the packet gets the other fill. */
static size_t other_fill_end(const struct plan *plan)
{
    if (is_singled_out(plan, making.stack))
        return plan->offset + (making.turn < plan->packet);
    return making.stack->is_chosen == plan->refills_chosen ? SIZE_MAX : 0;
}

static void fill(uintptr_t begin, uintptr_t end, uint8_t byte)
{
    if (begin < end)
        pattern_write(begin, end, byte * (UINT64_MAX / UINT8_MAX));
}

void experiment_fill(const struct packet *packet, size_t from)
{
    size_t end = from + length_to_fill(view.board, packet->size - from);
    if (options.check_uninitialised) {
        pattern_write(packet->start + from, packet->start + end,
                      new_fill(packet->seen.status.allocating_stack));
        return;
    }
    if (end > from && end > load_relaxed(&making.stack->largest_filled))
        store_relaxed(&making.stack->largest_filled, end);
    size_t other_end = larger(from, smaller(other_fill_end(&view.plan), end));
    fill(packet->start + from, packet->start + other_end, view.plan.other_fill);
    fill(packet->start + other_end, packet->start + end, USUAL_FILL);
}

struct written *experiment_add_output(int descriptor, const struct iovec *buffers, size_t length)
{
    return board_add_output(view.board, descriptor, buffers, length);
}

void experiment_arm_trap(const struct packet *packet)
{
    read_trap_arm(&view, packet);
}

bool experiment_on_fault(uintptr_t address, ucontext_t *context)
{
    if (read_trap_on_fault(&view, address, context) || aligned_word_on_fault(&view, address, context))
        return true;
    open_step_end(context);
    return false;
}

bool experiment_lift_trap(const void *pointer, size_t length, struct call *reader)
{
    return read_trap_lift(&view, pointer, length, reader);
}

void experiment_lower_trap(const void *pointer)
{
    read_trap_lower(&view, pointer);
}
