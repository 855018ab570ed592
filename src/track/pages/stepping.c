#include "track/pages/stepping.h"

#include "base/system/lock.h"
#include "base/system/mapping.h"
#include "base/system/sys.h"
#include "base/system/thread_status.h"

#include <sys/mman.h>

static uintptr_t edge;      /* where the page for copies ends, and an inaccessible one begins */
static uintptr_t original;  /* the instruction copied last */
static size_t copied_bytes; /* of it */
static bool is_by_copy;

#define SYNCHRONOUS_SIGNALS                                                                                  \
    (SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGTRAP) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGFPE))

uint64_t stepping_take_turn(ucontext_t *context)
{
    sys_signal_mask(SIG_BLOCK, ~SYNCHRONOUS_SIGNALS);
    lock_take(LOCK_STEP);
    uint64_t signal_mask = *signal_mask_of(context);
    *signal_mask_of(context) = ~SYNCHRONOUS_SIGNALS;
    return signal_mask;
}

void stepping_give_turn(ucontext_t *context, uint64_t signal_mask)
{
    *signal_mask_of(context) = signal_mask;
    lock_release(LOCK_STEP);
}

bool stepping_is_debugged(void)
{
    /* Asking costs as much as a step, but a debugger may attach at any time. */
    static int64_t asked_at = -1;
    static bool is_debugged;
    int64_t now = sys_milliseconds();
    if (now != load_relaxed(&asked_at)) {
        struct text status = {0};
        thread_status_read(0, &status);
        store_relaxed(&is_debugged, thread_status_number(&status, "TracerPid", 10) != 0);
        store_relaxed(&asked_at, now);
        text_release(&status);
    }
    return load_relaxed(&is_debugged);
}

bool stepping_meets_breakpoint(const ucontext_t *context)
{
    enum { INT3 = 0xcc };
    return *(const unsigned char *)arch_context_registers(context).pc == INT3;
}

static bool make_edge(void)
{
    size_t page = page_size();
    long pages = sys_call(SYS_mmap, 0, 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages > 0 && sys_call(SYS_mprotect, pages, page, PROT_READ | PROT_WRITE | PROT_EXEC) == 0)
        edge = pages + page;
    else if (pages > 0)
        sys_call(SYS_munmap, pages, 2 * page);
    return edge;
}

static void run_copy(ucontext_t *context, size_t length)
{
    copied_bytes = length;
    for (size_t i = 0; i < length; i++)
        ((unsigned char *)edge - length)[i] = ((const unsigned char *)original)[i];
    arch_set_pc(context, edge - length);
}

void stepping_begin(ucontext_t *context, bool by_copy)
{
    is_by_copy = by_copy && (edge || make_edge());
    if (is_by_copy) {
        original = arch_context_registers(context).pc;
        run_copy(context, 1);
    } else {
        arch_set_stepping(context, true);
    }
}

/* The processor tells the instruction's length: while the copy is too short, it fetches past the edge. */
enum step_fault stepping_on_fault(const siginfo_t *info, ucontext_t *context)
{
    if (!is_by_copy || (uintptr_t)info->si_addr != edge)
        return STEP_FAULTED;
    if (arch_context_registers(context).pc == edge)
        return STEP_IS_DONE;
    run_copy(context, copied_bytes + 1);
    return STEP_GOES_ON;
}

void stepping_end(ucontext_t *context)
{
    if (is_by_copy)
        arch_set_pc(context, original + (arch_context_registers(context).pc == edge ? copied_bytes : 0));
    else
        arch_set_stepping(context, false);
}
