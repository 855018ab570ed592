#include "track/accesses/stray_steps.h"

#include "stack/copies.h"
#include "track/faults/hidden_bytes.h"
#include "track/pages/stepping.h"

static THREAD_LOCAL struct range stepped_code; /* straight, by its original addresses */
static THREAD_LOCAL bool has_stepped;

void stray_steps_show(const struct stub_frame *frame, const struct check *check, struct range range,
                      bool is_written)
{
    struct range code = {stub_original(frame, check) - check->delay, stub_original(frame, check) + 1};
    if (hidden_bytes_are_shown() && range_holds(stepped_code, code.begin))
        code = (struct range){stepped_code.begin, larger(code.end, stepped_code.end)};
    stepped_code = code;
    hidden_bytes_show(range, is_written);
}

void stray_steps_begin(struct stub_frame *frame)
{
    /* A debugger would take the traps for its own, so there the bytes stay as they are written. */
    if (hidden_bytes_are_shown() && stepping_is_debugged())
        shown_range_count = 0;
    has_stepped |= hidden_bytes_are_shown();
    stray_steps_resume(frame);
    /* A debugger that was entered from here may have put a breakpoint on the next line. */
    if (!hidden_bytes_are_shown() && copies_are_withdrawn_at((uintptr_t)frame->tail))
        frame->tail = (const struct stub_tail *)(frame->registers[MODULE_BIAS] + frame->tail->original);
}

void stray_steps_resume(struct stub_frame *frame)
{
    enum { TRAP_FLAG = 0x100 };
    if (hidden_bytes_are_shown() && has_stepped)
        frame->flags |= TRAP_FLAG;
}

bool stray_steps_on_trap(const siginfo_t *info, ucontext_t *context)
{
    if (!has_stepped || info->si_code != TRAP_TRACE)
        return false;
    struct copy_position position;
    bool is_within = hidden_bytes_are_shown() &&
                     copies_locate(arch_context_registers(context).pc, &position) &&
                     range_holds(stepped_code, position.original);
    /* The library is not stepped through: the stub sets the flag again. */
    arch_set_stepping(context, is_within && !position.is_in_stub);
    if (!is_within)
        hidden_bytes_hide();
    return true;
}
