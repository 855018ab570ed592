#include "track/exit/crash.h"

#include "base/glibc/dynamic.h"
#include "base/options/options.h"
#include "base/system/interrupted_instruction.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/text/text.h"
#include "report/advice.h"
#include "report/log.h"
#include "stack/frames.h"
#include "stack/unwind.h"
#include "track/counts/counters.h"
#include "track/exit/exit_checks.h"
#include "track/faults/fault.h"
#include "track/faults/symptoms.h"
#include "track/faults/validate.h"
#include "track/summary/exit_summary.h"
#include "track/summary/fatal_report.h"

#include <string.h>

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

static enum crash_cause cause_of(const siginfo_t *info, const ucontext_t *context, uintptr_t *address)
{
    enum { LARGEST_PROBE = 1 << 16 };
    uintptr_t sp = arch_context_registers(context).sp;
    if (info->si_code == SI_KERNEL || !*address)
        *address = instruction_refused_address(context);
    if (info->si_code == SI_KERNEL)
        return !*address                       ? CRASH_NO_ADDRESS
               : address_is_readable(*address) ? CRASH_MISALIGNED
                                               : CRASH_UNMAPPED;
    if (*address - sp + LARGEST_PROBE < 2 * (size_t)LARGEST_PROBE && address_is_unreadable(*address) &&
        (*address < sp || address_is_unreadable(sp)))
        return CRASH_STACK_OVERFLOW;
    if (info->si_signo == SIGBUS)
        return info->si_code == BUS_ADRALN ? CRASH_MISALIGNED : CRASH_PROTECTED;
    return info->si_code == SEGV_MAPERR ? CRASH_UNMAPPED : CRASH_PROTECTED;
}

static void explain_address(struct finding *finding, const siginfo_t *info, const ucontext_t *context)
{
    const uintptr_t *registers = arch_context_general(context);
    finding->crash = cause_of(info, context, &finding->address);
    finding->fill = symptom_in_pointer(finding->address);
    if (!finding->fill && (finding->fill = symptom_in_index(finding->address, registers)))
        finding->crash = CRASH_INDEX;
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

/* As opposed to a SIGABRT that the program sends or passes on. */
static bool is_in_abort(const struct stack *stack)
{
    for (unsigned i = 0; i < stack->first_outside; i++)
        if (dynamic_next_holds("abort", stack->pcs[i] - 1))
            return true;
    return false;
}

/* An assertion that one of our fills trips leaves no mark on the heap. */
static NOINLINE void advise_on_abort(void)
{
    char space[256];
    struct text line = TEXT_IN(space);
    advice_for_abort(&line);
    log_lines(&line);
    text_release(&line);
}

void crash_report(int signal, const siginfo_t *info, const ucontext_t *context)
{
    if (locks_held || process_is_unannounced_child() || fatal_report_await())
        return;
    fatal_report_claim();
    fault_make_room();
    char name_space[16];
    struct text name = TEXT_IN(name_space);
    text_format(&name, "SIG%s", sigabbrev_np(signal));
    struct registers at = where_it_happened(info, context);
    struct call call = {.name = text_string(&name), .interrupted = context};
    /* Naming frames starts the symbolizer, which a process that is only told to end may not need. */
    bool is_told_to_end = signal == SIGTERM || signal == SIGINT;
    call.stack = is_told_to_end ? stack_capture_to_depth(&at, context, options.depth)
                                : stack_capture_for_report(&at, context);
    if (info->si_code > 0 && (signal == SIGSEGV || signal == SIGBUS || signal == SIGILL || signal == SIGFPE))
        report_hardware_fault(info, context, call.stack);
    uint64_t faults = fault_count_of_thread();
    validate_last(&call);
    if (signal == SIGABRT && is_in_abort(call.stack) && fault_count_of_thread() == faults &&
        counters_totals().mallocs)
        advise_on_abort();
    if (is_told_to_end || (options_are_for_gate() && !fault_count_of_thread()))
        exit_checks_when_told_to_end(&call);
    exit_summary_write(is_told_to_end ? ENDING_NORMAL : ENDING_CUT_SHORT);
    fatal_report_done();
}
