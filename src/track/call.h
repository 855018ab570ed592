/* One call from the program into the library, as a report would name it. */
#pragma once

#include "stack/capture.h"

struct call {
    const char *name;
    const struct registers *caller;
    const char *file; /* with `line`, the site according to the program's source; or NULL */
    int line;
    const struct stack *stack;           /* captured at first need */
    const ucontext_t *interrupted;       /* for a signal, instead of `caller` */
    const struct range *saved_registers; /* all of the caller's, if a stub has them; or NULL */
};

/* Empty until this thread's first call that needs it. */
extern INTERNAL THREAD_LOCAL struct range own_stack;

struct range call_own_stack(void);
const struct stack *call_stack(struct call *call);

/* The kernel's id of this thread. In a forked child, forget it first. */
int call_thread_id(void);
void call_forget_thread_id(void);
