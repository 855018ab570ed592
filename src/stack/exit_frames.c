#include "stack/exit_frames.h"

#include "base/glibc/dynamic.h"
#include "stack/bounds.h"
#include "stack/module.h"
#include "stack/unwind.h"

enum { MOST_STEPS = 32 };

uintptr_t exit_frames_walk(const struct registers *from, uintptr_t until_sp,
                           void (*visit)(struct range saves, void *context), void *context)
{
    uintptr_t exit_function = (uintptr_t)dynamic_next("exit");
    struct unwinder unwinder;
    unwind_start(&unwinder, from, stack_bounds_of_this_thread());
    for (int i = 0; i < MOST_STEPS; i++) {
        const struct module *module = module_by_id(unwinder.rule.module);
        struct frame_row row;
        uintptr_t function =
            module ? eh_frame_find(module->range, module->eh_frame_header, unwinder.at.pc - 1, &row) : 0;
        if (!function || !unwind_step(&unwinder))
            break;
        if (visit && row.base != BASE_SIGNAL)
            visit((struct range){unwinder.at.sp + row.saves_begin, unwinder.at.sp + row.saves_end}, context);
        if (function == exit_function || unwinder.at.sp == until_sp)
            return unwinder.at.sp;
    }
    return 0;
}
