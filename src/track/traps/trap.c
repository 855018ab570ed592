#include "track/traps/trap.h"

#include "base/options/options.h"
#include "base/system/interrupted_instruction.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "heap/bytes.h"
#include "heap/paged.h"
#include "heap/pattern.h"
#include "report/log.h"
#include "stack/closed_pages.h"
#include "stack/frames.h"
#include "stack/unwind.h"
#include "track/experiment/experiment.h"
#include "track/experiment/open_step.h"
#include "track/experiment/operand.h"
#include "track/faults/fault.h"
#include "track/packets/thread.h"
#include "track/pages/disarming.h"
#include "track/pages/stepping.h"
#include "track/pages/trap_report.h"
#include "track/sampling/trap_delivery.h"
#include "track/traps/fence_lifting.h"

#include <sys/single_threaded.h>

/* A write is let through, one instruction long, to see what it changes. That tells a store into a watched
 * packet's own last bytes from one into its guard, and gives a report its bytes. */
struct opened {
    struct packet packet;
    uintptr_t address;
};

enum {
    MOST_OPENED = 16, /* a scatter instruction's lanes */
    WIDEST_STORE = 64,
    LONGEST_UPDATE = 16, /* instructions */
};

/* Under LOCK_STEP, which is held from the fault to the trap after the instruction. */
static struct {
    struct opened opened[MOST_OPENED];
    size_t count;
    struct registers at;
    uint64_t signal_mask;
    /* For going back: the registers, and the bytes at the first address. */
    mcontext_t before;
    unsigned char bytes_before[WIDEST_STORE];
    bool by_copy;
    /* A read of a sampled packet may be the first half of an update, as in `counts[n]++`. That is told as the
     * write that the guard would have shown, so a few more instructions are let through. */
    unsigned steps_after_read;
    struct registers read_at;
    size_t read_size;
    struct finding doubted; /* with damage, while the instruction runs a second time */
} step;

static bool open_page(uintptr_t address)
{
    return protection_allow(page_of(address), paged_means(slab_at(address)));
}

static COLD NOINLINE void report_access(const struct packet *packet, uintptr_t address, enum access access,
                                        size_t size, struct registers at, ucontext_t *context)
{
    struct finding finding = {.exact = true, .access = access, .address = address, .damage.packet = *packet};
    finding.access_size = size;
    if (packet_is_freed(packet))
        finding.kind = FOUND_USE_AFTER_FREE;
    else if (layout_is_watched(packet->slab->layout) ||
             (packet_is_sampled(packet) && finding.access == ACCESS_WRITE))
        finding.kind = address < packet->start ? FOUND_LOW_GUARD : FOUND_HIGH_GUARD;
    else
        finding.kind = FOUND_OUT_OF_BOUNDS;
    fault_prefer_damage(&finding);
    /* After a read, the guards can still show a write. */
    if (finding.access == ACCESS_WRITE || !disarm(packet))
        packet_mark_reported(packet);
    trap_raise_at(&finding, &at, context);
}

static size_t kept_length(uintptr_t address)
{
    return smaller(WIDEST_STORE, page_of(address).end - address);
}

/* What an opened page is filled with. */
static uint64_t pattern_for(const struct packet *packet)
{
    return packet_is_freed(packet) ? FREED_FILL : guard_pattern(packet->seen.identity.number);
}

static bool is_stepping(void)
{
    return locks_held & 1U << LOCK_STEP;
}

static bool step_over(const struct packet *packet, uintptr_t address, bool by_copy, ucontext_t *context)
{
    if (!is_stepping()) {
        uint64_t signal_mask = stepping_take_turn(context);
        bytes_zero((uintptr_t)&step, sizeof step); /* a fork may have cut another thread's step short */
        step.signal_mask = signal_mask;
        step.at = registers_at_signal(context);
        step.before = context->uc_mcontext;
        step.by_copy = by_copy;
        stepping_begin(context, by_copy);
    }
    if (step.count == MOST_OPENED || !open_page(address))
        return false;
    step.opened[step.count++] = (struct opened){*packet, address};
    if (packet_is_freed(packet) || !layout_is_watched(packet->slab->layout))
        pattern_write(page_of(address).begin, page_of(address).end, pattern_for(packet));
    if (step.count == 1)
        bytes_copy((uintptr_t)step.bytes_before, address, kept_length(address));
    return true;
}

/* A store that began in the packet and ran over its end has been done by now. A debugger should show the
 * program before it. */
static void undo_step(ucontext_t *context)
{
    uintptr_t address = step.opened[0].address;
    bytes_copy(address, (uintptr_t)step.bytes_before, kept_length(address));
    arch_rewind(context, &step.before);
}

/* Closes the page again, and says whether the instruction did wrong there. */
static bool judge(const struct opened *opened, struct finding *finding)
{
    const struct packet *packet = &opened->packet;
    struct range page = page_of(opened->address);
    if (packet_is_freed(packet)) {
        *finding = (struct finding){.damage = {.packet = *packet, .part = DAMAGED_FILL}};
        damage_list(&finding->damage, page, FREED_FILL);
        finding->address = packet_is_sampled(packet) && finding->damage.count ? 0 : opened->address;
        return true;
    }
    if (!record_is_still(packet->record, packet->seen))
        return false;
    /* Damage that this store cannot have reached is another thread's, done while the page was open. */
    bool is_high = packet->slab->layout >= LAYOUT_PAGE_HIGH;
    struct range reach = {larger(opened->address - WIDEST_STORE, is_high ? packet_end(packet) : page.begin),
                          smaller(opened->address + WIDEST_STORE, page.end)};
    uint64_t pattern = guard_pattern(packet->seen.identity.number);
    reach.end = larger(reach.begin, reach.end);
    /* A store into the guard is wrong even if it leaves the byte as it was. */
    bool is_outside = opened->address - packet->start >= packet->size;
    if (!is_outside && pattern_holds(reach.begin, reach.end, pattern)) {
        fence_close(packet);
        return false;
    }
    *finding = (struct finding){
        .damage = {.packet = *packet, .part = is_high ? DAMAGED_HIGH_GUARD : DAMAGED_LOW_GUARD}};
    damage_list(&finding->damage, reach, pattern);
    finding->address = finding->damage.count ? 0 : opened->address;
    return true;
}

/* A store that began in the packet may have run over its end, or another thread may have written the guard
 * while the page was open. Only the first happens again if the guard is mended and the step repeated. */
static bool repeat_if_in_doubt(const struct finding *finding, ucontext_t *context)
{
    const struct packet *packet = &finding->damage.packet;
    uintptr_t address = step.opened[0].address;
    if (__libc_single_threaded || step.doubted.damage.count || step.count > 1 || !packet_is_live(packet) ||
        address - packet->start >= packet->size)
        return false;
    step.doubted = *finding;
    undo_step(context);
    pattern_write(packet_end(packet), packet->guarded.end, guard_pattern(packet->seen.identity.number));
    stepping_begin(context, step.by_copy);
    return true;
}

static bool is_only_read(void)
{
    uintptr_t address = step.opened[0].address;
    return step.steps_after_read && pattern_holds(address, address + smaller(WORD, kept_length(address)),
                                                  pattern_for(&step.opened[0].packet));
}

static void forget_step(ucontext_t *context)
{
    uint64_t signal_mask = step.signal_mask;
    bytes_zero((uintptr_t)&step, sizeof step); /* or the leak scan would find pointers here */
    stepping_give_turn(context, signal_mask);
}

static NOINLINE void finish_read(ucontext_t *context)
{
    struct opened read = step.opened[0];
    struct registers at = step.read_at;
    size_t size = step.read_size;
    stepping_end(context);
    forget_step(context);
    report_access(&read.packet, read.address, ACCESS_READ, size, at, context);
}

static NOINLINE void finish_write(bool has_run, ucontext_t *context)
{
    stepping_end(context);
    struct finding finding;
    bool is_fault = false;
    for (size_t i = 0; i < step.count; i++)
        is_fault |= judge(&step.opened[i], &finding);
    if (is_fault && has_run && repeat_if_in_doubt(&finding, context))
        return;
    if (!is_fault)
        finding = step.doubted;
    finding.exact = is_fault;
    if (is_fault && options.on_error == ON_ERROR_BREAK)
        undo_step(context);
    is_fault |= finding.damage.count > 0;
    if (is_fault)
        packet_mark_reported(&finding.damage.packet);
    struct registers at = step.at;
    forget_step(context);
    if (is_fault) {
        fault_describe_damage(&finding);
        trap_raise_at(&finding, &at, context);
    }
}

static void finish_step(bool has_run, ucontext_t *context)
{
    if (is_only_read())
        finish_read(context);
    else
        finish_write(has_run, context);
}

bool trap_on_step(ucontext_t *context)
{
    if (open_step_end(context))
        return true;
    if (!is_stepping())
        return false;
    if (is_only_read() && step.steps_after_read++ < LONGEST_UPDATE && instruction_stays_in_function(context))
        step.at = registers_at_signal(context);
    else
        finish_step(true, context);
    return true;
}

void trap_on_other_fault(ucontext_t *context)
{
    if (!open_step_end(context) && is_stepping())
        finish_step(false, context);
}

/* The program may protect pages of a live packet itself, and those faults are its own. */
static bool is_protected_by_us(uintptr_t address)
{
    const struct slab *slab = slab_at(address);
    if (!slab || slab->layout == LAYOUT_SMALL)
        return false;
    struct packet packet;
    if (!packet_at(address, &packet))
        return layout_is_paged(slab->layout) || record_read(slab->records).status.state == STATE_DROPPED;
    return packet_is_live(&packet)
               ? layout_is_paged(slab->layout) && range_holds(paged_fence(&packet), address)
               : packet.seen.status.state == STATE_DROPPED;
}

static bool allow_own_store(const struct packet *packet, uintptr_t address, ucontext_t *context)
{
    static bool told;
    bool is_debugged = stepping_is_debugged();
    if (is_debugged && !is_stepping() && stepping_meets_breakpoint(context)) {
        if (!locks_held)
            log_once(&told,
                     "the debugger stops on a store to the last bytes of packet #%lu, "
                     "which has plain guards from now on",
                     (uint64_t)packet->seen.identity.number);
        return open_page(address);
    }
    bool may_be_call = arch_context_registers(context).sp - address <= WORD;
    return step_over(packet, address, is_debugged && !may_be_call, context);
}

static bool take_fault(uintptr_t address, ucontext_t *context)
{
    struct packet packet;
    if (!is_protected_by_us(address))
        return false;
    bool is_watch_fence =
        packet_at(address, &packet) && packet_is_live(&packet) && layout_is_watched(packet.slab->layout);
    if (!is_watch_fence && !packet_near(address, &packet))
        return false;
    if ((packet.seen.status.reported || packet.seen.status.disarmed) && layout_is_paged(packet.slab->layout))
        return open_page(address);
    bool is_in_slot = address - packet.slot < packet.slab->stride;
    if (is_in_slot && (uintptr_t)pointer_checked_later - packet.slot < packet.slab->stride &&
        options.check_calls && disarm(&packet))
        return true;
    if (is_watch_fence && address - packet.start < packet.size)
        return allow_own_store(&packet, address, context);
    bool shows_bytes = packet_is_freed(&packet)
                           ? !protection_keeps_contents
                           : is_watch_fence || (is_in_slot && packet_is_sampled(&packet));
    enum access access = arch_fault_access(context);
    bool may_update = access == ACCESS_READ && packet_is_sampled(&packet) && !locks_held;
    if (ARCH_CAN_STEP && options.on_error != ON_ERROR_BREAK && shows_bytes &&
        (access == ACCESS_WRITE || (may_update && instruction_stays_in_function(context))) &&
        !stepping_is_debugged() && trap_delivery_works_for_steps()) {
        bool is_open = step_over(&packet, address, false, context);
        step.steps_after_read = may_update;
        step.read_at = step.at;
        step.read_size = operand_at_fault(address, context).width;
        return is_open;
    }
    if (locks_held)
        return false;
    report_access(&packet, address, access, operand_at_fault(address, context).width,
                  registers_at_signal(context), context);
    return open_page(address);
}

bool trap_on_fault(const siginfo_t *info, ucontext_t *context)
{
    uintptr_t address = (uintptr_t)info->si_addr;
    if (info->si_code <= 0)
        return false;
    if (closed_pages_skip_load(info, context)) {
        thread_note_closed_pages(page_of(address));
        return true;
    }
    if (experiment_on_fault(address, context))
        return true;
    if (is_stepping()) {
        enum step_fault meaning = stepping_on_fault(info, context);
        if (meaning == STEP_GOES_ON ||
            (meaning == STEP_FAULTED && !step.steps_after_read && take_fault(address, context)))
            return true;
        /* Any other fault of the instruction is judged once the step is over. */
        finish_step(meaning == STEP_IS_DONE, context);
        if (meaning == STEP_IS_DONE)
            return true;
    }
    return take_fault(address, context);
}
