#include "track/experiment/read_trap.h"

#include "base/system/lock.h"
#include "heap/paged.h"
#include "stack/module.h"
#include "stack/unwind.h"
#include "track/experiment/aligned_words.h"
#include "track/experiment/open_step.h"
#include "track/experiment/operand.h"
#include "track/faults/fault.h"
#include "track/pages/trap_report.h"

/* What this thread's present access does to the trapped byte. */
static THREAD_LOCAL bool is_overwriting, sees_other_fill;

static uint8_t *trapped_byte(const struct plan *plan, const struct packet *packet)
{
    return (uint8_t *)packet->start + plan->offset;
}

static struct range trapped_page(const struct plan *plan, const struct packet *packet)
{
    return plan->trap == TRAP_PAST_END ? paged_fence(packet) : page_of((uintptr_t)trapped_byte(plan, packet));
}

static bool find_trapped(const struct plan *plan, uintptr_t address, struct packet *packet)
{
    return plan->trap != TRAP_NO_READS && packet_at(address, packet) && packet_is_live(packet) &&
           packet->slab->layout == LAYOUT_WATCH_HIGH;
}

static bool open_trapped_page(const struct plan *plan, const struct packet *packet)
{
    return protection_allow(trapped_page(plan, packet), BY_MPROTECT);
}

/* The bytes of an access that are unset, around the trapped one. Those below it hold the other fill, which
 * is too like real data to go by, except within one number. */
static struct finding unset_finding(const struct plan *plan, const struct packet *packet, uintptr_t address,
                                    size_t length)
{
    const uint8_t *first = trapped_byte(plan, packet);
    const uint8_t *end = first + 1;
    uintptr_t number = length <= WORD ? address : packet->start + round_down(plan->offset, WORD);
    while ((uintptr_t)first > larger(number, larger(address, packet->start)) && first[-1] == plan->other_fill)
        first--;
    while ((uintptr_t)end < smaller(address + length, packet_end(packet)) && *end == USUAL_FILL)
        end++;
    return (struct finding){.kind = FOUND_UNINITIALISED,
                            .exact = plan->trap == REPORT_UNSET_READ,
                            .access = plan->trap == REPORT_UNSET_READ ? ACCESS_READ : ACCESS_UNKNOWN,
                            .address = (uintptr_t)first,
                            .length = end - first,
                            .damage.packet = *packet,
                            .effect = plan->effect};
}

void read_trap_arm(const struct board_view *view, const struct packet *packet)
{
    const struct plan *plan = &view->plan;
    if (plan->trap != REPORT_UNSET_PACKET) {
        protection_forbid(trapped_page(plan, packet), BY_MPROTECT);
        return;
    }
    struct finding finding = unset_finding(plan, packet, (uintptr_t)trapped_byte(plan, packet), 1);
    fetch_add(&view->board->reads, 1);
    fault_raise(&finding, &(struct call){.stack = depot_stack(packet->seen.status.allocating_stack)});
}

bool read_trap_goes_on(const struct plan *plan, const struct packet *packet)
{
    return packet->slab->layout == LAYOUT_WATCH_HIGH && open_trapped_page(plan, packet) &&
           *trapped_byte(plan, packet) == USUAL_FILL;
}

/* Counts a read of the unset byte. Returns whether it is the one to report. */
static bool count_read(const struct board_view *view, const struct packet *packet)
{
    const struct plan *plan = &view->plan;
    uint64_t turn = fetch_add(&view->board->reads, 1) + 1;
    if (plan->trap == REPORT_UNSET_READ && turn == plan->reads)
        return true;
    sees_other_fill = turn <= plan->reads;
    if (sees_other_fill)
        *trapped_byte(plan, packet) = plan->other_fill;
    return false;
}

/* Ends an access, and says whether the trap stays. */
static bool after_access(const struct board_view *view, const struct packet *packet)
{
    const struct plan *plan = &view->plan;
    if (plan->trap == TRAP_PAST_END)
        return true;
    uint8_t *byte = trapped_byte(plan, packet);
    if (sees_other_fill && !is_overwriting && *byte == plan->other_fill)
        *byte = USUAL_FILL;
    bool is_unset = !is_overwriting && *byte == USUAL_FILL;
    is_overwriting = sees_other_fill = false;
    return is_unset && load_relaxed(&view->board->reads) < plan->reads;
}

static void judge_unset(const struct board_view *view, const struct packet *packet, struct operand operand,
                        ucontext_t *context)
{
    const struct plan *plan = &view->plan;
    size_t reach = operand.width ? operand.width : WIDEST_OPERAND;
    if ((uintptr_t)trapped_byte(plan, packet) - operand.address >= reach ||
        *trapped_byte(plan, packet) != USUAL_FILL)
        return;
    is_overwriting = operand.writes && operand.width;
    if (!operand.reads || !count_read(view, packet))
        return;
    struct finding finding = unset_finding(plan, packet, operand.address, reach);
    open_step_end(context);
    trap_raise(&finding, context);
}

/* libc's vector loops read far past the end, and harmlessly. So only the plan's instruction counts. */
static bool is_stray(const struct plan *plan, const struct packet *packet, struct operand operand,
                     const ucontext_t *context)
{
    return operand.address + larger(operand.width, 1) > packet_end(packet) &&
           (operand.writes || (code_at(arch_context_registers(context).pc) == plan->code &&
                               !aligned_word_is_read(packet, operand)));
}

static bool on_trapped_page(const struct board_view *view, const struct packet *packet, uintptr_t address,
                            ucontext_t *context)
{
    const struct plan *plan = &view->plan;
    struct operand operand = operand_at_fault(address, context);
    const struct module *module = locks_held ? NULL : module_at(arch_context_registers(context).pc);
    bool is_ours = module && module->is_ours;
    /* A look at the guards means that the packet is being freed. */
    if (is_ours && address - packet->start >= packet->size)
        return open_trapped_page(plan, packet);
    if (plan->trap == TRAP_PAST_END && !locks_held && is_stray(plan, packet, operand, context)) {
        trap_raise(&(struct finding){.kind = FOUND_OUT_OF_BOUNDS,
                                     .exact = true,
                                     .access = arch_fault_access(context),
                                     .address = larger(operand.address, packet_end(packet)),
                                     .damage.packet = *packet},
                   context);
        packet_mark_reported(packet);
        return open_trapped_page(plan, packet);
    }
    if (open_step_begin(view, packet, address, after_access, context) && plan->trap != TRAP_PAST_END &&
        !is_ours)
        judge_unset(view, packet, operand, context);
    return true;
}

bool read_trap_on_fault(const struct board_view *view, uintptr_t address, ucontext_t *context)
{
    const struct plan *plan = &view->plan;
    struct packet packet;
    return find_trapped(plan, address, &packet) && range_holds(trapped_page(plan, &packet), address) &&
           on_trapped_page(view, &packet, address, context);
}

bool read_trap_lift(const struct board_view *view, const void *pointer, size_t length, struct call *reader)
{
    const struct plan *plan = &view->plan;
    struct packet packet;
    if (!find_trapped(plan, (uintptr_t)pointer, &packet) || !open_trapped_page(plan, &packet))
        return false;
    if (reader && plan->trap != TRAP_PAST_END &&
        (uintptr_t)trapped_byte(plan, &packet) - (uintptr_t)pointer < length &&
        *trapped_byte(plan, &packet) == USUAL_FILL && count_read(view, &packet)) {
        struct finding finding = unset_finding(plan, &packet, (uintptr_t)pointer, length);
        fault_raise(&finding, reader);
    }
    return true;
}

void read_trap_lower(const struct board_view *view, const void *pointer)
{
    const struct plan *plan = &view->plan;
    struct packet packet;
    if (!find_trapped(plan, (uintptr_t)pointer, &packet) || !open_trapped_page(plan, &packet))
        return;
    if (after_access(view, &packet))
        protection_forbid(trapped_page(plan, &packet), BY_MPROTECT);
}
