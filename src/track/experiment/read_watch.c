#include "track/experiment/read_watch.h"

#include "base/system/lock.h"
#include "heap/paged.h"
#include "stack/module.h"
#include "stack/unwind.h"
#include "track/experiment/open_step.h"
#include "track/experiment/operand.h"
#include "track/faults/fault.h"
#include "track/pages/trap_report.h"

/* Each costs a step. Past this many, a fence that an aligned word reaches stays open. */
enum { MOST_WORDS_LET_THROUGH = 20000 };

/* What this thread's present access does to the watched byte. */
static THREAD_LOCAL bool is_overwriting, sees_other_fill;

static uint8_t *watched_byte(const struct packet *packet)
{
    return (uint8_t *)packet->start + plan.offset;
}

static struct range watched_page(const struct packet *packet)
{
    return plan.trap == TRAP_PAST_END ? paged_fence(packet) : page_of((uintptr_t)watched_byte(packet));
}

static bool find_watched(uintptr_t address, struct packet *packet)
{
    return read_watch_is_on() && packet_at(address, packet) && packet_is_live(packet) &&
           packet->slab->layout == LAYOUT_WATCH_HIGH;
}

static bool open_watched_page(const struct packet *packet)
{
    return protection_allow(watched_page(packet), BY_MPROTECT);
}

/* The bytes of an access that are unset, around the watched one. Those below it hold the other fill, which
 * is too like real data to go by, except within one number. */
static struct finding unset_finding(const struct packet *packet, uintptr_t address, size_t length)
{
    const uint8_t *first = watched_byte(packet);
    const uint8_t *end = first + 1;
    uintptr_t number = length <= WORD ? address : packet->start + round_down(plan.offset, WORD);
    while ((uintptr_t)first > larger(number, larger(address, packet->start)) && first[-1] == plan.other_fill)
        first--;
    while ((uintptr_t)end < smaller(address + length, packet_end(packet)) && *end == USUAL_FILL)
        end++;
    return (struct finding){.kind = FOUND_UNINITIALISED,
                            .exact = plan.trap == REPORT_UNSET_READ,
                            .access = plan.trap == REPORT_UNSET_READ ? ACCESS_READ : ACCESS_UNKNOWN,
                            .address = (uintptr_t)first,
                            .length = end - first,
                            .damage.packet = *packet,
                            .effect = plan.effect};
}

void read_watch_arm(const struct packet *packet)
{
    if (plan.trap != REPORT_UNSET_PACKET) {
        protection_forbid(watched_page(packet), BY_MPROTECT);
        return;
    }
    struct finding finding = unset_finding(packet, (uintptr_t)watched_byte(packet), 1);
    fetch_add(&board->reads, 1);
    fault_raise(&finding, &(struct call){.stack = depot_stack(packet->seen.status.allocating_stack)});
}

bool read_watch_goes_on(const struct packet *packet)
{
    return packet->slab->layout == LAYOUT_WATCH_HIGH && open_watched_page(packet) &&
           *watched_byte(packet) == USUAL_FILL;
}

/* Counts a read of the unset byte. Returns whether it is the one to report. */
static bool meet_read(const struct packet *packet)
{
    uint64_t turn = fetch_add(&board->reads, 1) + 1;
    if (plan.trap == REPORT_UNSET_READ && turn == plan.reads)
        return true;
    sees_other_fill = turn <= plan.reads;
    if (sees_other_fill)
        *watched_byte(packet) = plan.other_fill;
    return false;
}

/* Ends an access, and says whether the watch goes on. */
static bool after_access(const struct packet *packet)
{
    if (plan.trap == TRAP_PAST_END)
        return true;
    uint8_t *byte = watched_byte(packet);
    if (sees_other_fill && !is_overwriting && *byte == plan.other_fill)
        *byte = USUAL_FILL;
    bool is_unset = !is_overwriting && *byte == USUAL_FILL;
    is_overwriting = sees_other_fill = false;
    return is_unset && load_relaxed(&board->reads) < plan.reads;
}

static void judge_unset(const struct packet *packet, struct operand operand, ucontext_t *context)
{
    size_t reach = operand.width ? operand.width : WIDEST_OPERAND;
    if ((uintptr_t)watched_byte(packet) - operand.address >= reach || *watched_byte(packet) != USUAL_FILL)
        return;
    is_overwriting = operand.writes && operand.width;
    if (!operand.reads || !meet_read(packet))
        return;
    struct finding finding = unset_finding(packet, operand.address, reach);
    open_step_end(context);
    trap_raise(&finding, context);
}

/* Fast code reads whole words, and ignores what lies past the end. That cannot fault on an aligned packet. */
static bool is_aligned_word(const struct packet *packet, struct operand operand)
{
    size_t offset = operand.address - packet->start;
    return !operand.writes && operand.width >= sizeof(int) && offset < packet->size &&
           offset % operand.width == 0;
}

/* libc's vector loops read far past the end, and harmlessly. So only the suspected instruction counts. */
static bool is_stray(const struct packet *packet, struct operand operand, const ucontext_t *context)
{
    return operand.address + larger(operand.width, 1) > packet_end(packet) &&
           (operand.writes ||
            (code_at(arch_context_registers(context).pc) == plan.code && !is_aligned_word(packet, operand)));
}

static bool on_watched_page(const struct packet *packet, uintptr_t address, ucontext_t *context)
{
    struct operand operand = operand_at_fault(address, context);
    const struct module *module = locks_held ? NULL : module_at(arch_context_registers(context).pc);
    bool is_ours = module && module->is_ours;
    /* A look at the guards means that the packet is being freed. */
    if (is_ours && address - packet->start >= packet->size)
        return open_watched_page(packet);
    if (plan.trap == TRAP_PAST_END && !locks_held && is_stray(packet, operand, context)) {
        trap_raise(&(struct finding){.kind = FOUND_OUT_OF_BOUNDS,
                                     .exact = true,
                                     .access = arch_fault_access(context),
                                     .address = larger(operand.address, packet_end(packet)),
                                     .damage.packet = *packet},
                   context);
        packet_mark_reported(packet);
        return open_watched_page(packet);
    }
    if (open_step_begin(packet, address, after_access, context) && plan.trap != TRAP_PAST_END && !is_ours)
        judge_unset(packet, operand, context);
    return true;
}

static bool has_words_left(const struct packet *packet)
{
    static size_t let_through;
    (void)packet;
    return fetch_add(&let_through, 1) < MOST_WORDS_LET_THROUGH;
}

static bool on_exact_fence(const struct packet *packet, uintptr_t address, ucontext_t *context)
{
    if (is_aligned_word(packet, operand_at_fault(address, context))) {
        open_step_begin(packet, address, has_words_left, context);
        return true;
    }
    if (board && !locks_held)
        board_origin_of(depot_stack(packet->seen.status.allocating_stack))->stray_code =
            code_at(arch_context_registers(context).pc);
    return false;
}

bool read_watch_on_fault(uintptr_t address, ucontext_t *context)
{
    struct packet packet;
    if (find_watched(address, &packet) && range_holds(watched_page(&packet), address))
        return on_watched_page(&packet, address, context);
    if (packet_at(address, &packet) && packet_is_live(&packet) && packet.slab->layout == LAYOUT_PAGE_EXACT &&
        range_holds(paged_fence(&packet), address) && on_exact_fence(&packet, address, context))
        return true;
    open_step_end(context);
    return false;
}

bool read_watch_lift(const void *pointer, size_t length, struct call *reader)
{
    struct packet packet;
    if (!find_watched((uintptr_t)pointer, &packet) || !open_watched_page(&packet))
        return false;
    if (reader && plan.trap != TRAP_PAST_END &&
        (uintptr_t)watched_byte(&packet) - (uintptr_t)pointer < length &&
        *watched_byte(&packet) == USUAL_FILL && meet_read(&packet)) {
        struct finding finding = unset_finding(&packet, (uintptr_t)pointer, length);
        fault_raise(&finding, reader);
    }
    return true;
}

void read_watch_lower(const void *pointer)
{
    struct packet packet;
    if (!find_watched((uintptr_t)pointer, &packet) || !open_watched_page(&packet))
        return;
    if (after_access(&packet))
        protection_forbid(watched_page(&packet), BY_MPROTECT);
}
