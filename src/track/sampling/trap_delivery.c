#include "track/sampling/trap_delivery.h"

#include "base/options/options.h"
#include "base/system/sys.h"

#include <signal.h>

static any_function *own_handler;
static THREAD_LOCAL int64_t worked_at;

void trap_delivery_start(any_function *handler)
{
    own_handler = handler;
}

static bool is_handled(int signal)
{
    any_function *action[4] = {0};
    sys_call(SYS_rt_sigaction, signal, 0, action, sizeof(uint64_t));
    return action[0] && action[0] == own_handler;
}

bool trap_delivery_worked_at(int64_t now)
{
    return worked_at == now;
}

bool trap_delivery_works(int64_t now)
{
    bool works = !(sys_signal_mask(SIG_BLOCK, 0) & SIGNAL_BIT(SIGSEGV)) && is_handled(SIGSEGV);
    worked_at = works ? now : 0;
    return works;
}

bool trap_delivery_works_for_steps(void)
{
    return options_ask_for_traps() || is_handled(SIGTRAP);
}
