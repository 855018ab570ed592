#include "track/exit/crash.h"

#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/text/text.h"
#include "heap/pattern.h"
#include "stack/unwind.h"
#include "track/exit/exit_summary.h"
#include "track/exit/fatal_report.h"
#include "track/faults/fault.h"
#include "track/faults/validate.h"

#include <string.h>

enum { FARTHEST_MEMBER = 1 << 20 };

/* Only the low bits count, as a processor may ignore the top ones of an address. */
static enum fill fill_near(uintptr_t value)
{
    if (((value - FREED_FILL + FARTHEST_MEMBER) & ADDRESS_MASK) < 2 * (size_t)FARTHEST_MEMBER)
        return FILL_FREED;
    return ((value - NEW_FILL + FARTHEST_MEMBER) & ADDRESS_MASK) < 2 * (size_t)FARTHEST_MEMBER ? FILL_NEW
                                                                                               : FILL_NONE;
}

/* The pointer through which a freed packet was read is often still in a register. */
static void guess_source(struct finding *finding, const uintptr_t *registers)
{
    for (size_t i = 0; i < ARCH_GENERAL_REGISTERS && finding->fill == FILL_FREED; i++) {
        struct packet packet;
        if (packet_at(registers[i], &packet) && packet_is_freed(&packet) &&
            registers[i] - packet.start < packet.size)
            finding->damage.packet = packet;
    }
}

static void explain_address(struct finding *finding, const siginfo_t *info, const ucontext_t *context)
{
    const uintptr_t *registers = arch_context_general(context);
    finding->fill = fill_near(finding->address);
    for (size_t i = 0; i < ARCH_GENERAL_REGISTERS && !finding->fill; i++)
        if (arch_may_be_fault_base(info, context, i) && (finding->fill = fill_near(registers[i])))
            finding->address = registers[i];
    if (finding->fill)
        guess_source(finding, registers);
    else if (!packet_near(finding->address, &finding->damage.packet))
        finding->damage.packet = (struct packet){0};
}

/* After a call through a bad pointer there is no frame to unwind, only the address to return to. */
static struct registers where_it_happened(const siginfo_t *info, const ucontext_t *context)
{
    struct registers at = registers_at_signal(context);
    if (info->si_signo != SIGSEGV || info->si_code <= 0 || (uintptr_t)info->si_addr != at.pc - 1)
        return at;
    if (at.link)
        return (struct registers){at.link, at.sp, at.fp, 0};
    return address_is_readable(at.sp) ? (struct registers){*(const uintptr_t *)at.sp, at.sp + WORD, at.fp, 0}
                                      : at;
}

static NOINLINE void report_hardware_fault(const siginfo_t *info, const ucontext_t *context,
                                           const struct stack *stack)
{
    struct finding finding = {.kind = FOUND_CRASH,
                              .exact = true,
                              .signal = info->si_signo,
                              .access = arch_fault_access(context),
                              .address = (uintptr_t)info->si_addr};
    if (finding.signal == SIGSEGV || finding.signal == SIGBUS)
        explain_address(&finding, info, context);
    fault_report(&finding, &(struct call){.stack = stack});
}

void crash_report(int signal, const siginfo_t *info, const ucontext_t *context)
{
    if (locks_held || process_is_unannounced_child() || fatal_report_await())
        return;
    fatal_report_claim();
    char name_space[16];
    struct text name = TEXT_IN(name_space);
    text_format(&name, "SIG%s", sigabbrev_np(signal));
    struct registers at = where_it_happened(info, context);
    struct call call = {.name = text_string(&name), .stack = stack_capture_here(&at)};
    if (info->si_code > 0 && (signal == SIGSEGV || signal == SIGBUS || signal == SIGILL || signal == SIGFPE))
        report_hardware_fault(info, context, call.stack);
    validate_last(&call);
    exit_summary_write();
    fatal_report_done();
}
