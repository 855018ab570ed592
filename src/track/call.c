#include "track/call.h"

#include "base/system/sys.h"
#include "stack/bounds.h"

THREAD_LOCAL struct range own_stack;
static THREAD_LOCAL bool own_stack_sought;
static THREAD_LOCAL int thread_id;

struct range call_own_stack(void)
{
    if (unlikely(!own_stack_sought)) {
        own_stack = stack_bounds_of_this_thread();
        own_stack_sought = true;
    }
    return own_stack;
}

const struct stack *call_stack(struct call *call)
{
    if (!call->stack) {
        call->stack = stack_capture(call->caller, call_own_stack());
        if (call->file)
            call->stack = depot_with_label(call->stack, call->file, call->line);
    }
    return call->stack;
}

int call_thread_id(void)
{
    if (!thread_id)
        thread_id = sys_tid();
    return thread_id;
}

void call_forget_thread_id(void)
{
    thread_id = 0;
}
