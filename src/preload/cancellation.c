/* A thread that is cancelled asynchronously unwinds from glibc's own handler, which no wrapper sees
 * installed. In rewritten code it needs the original address like any other. */
#include "base/glibc/insides.h"
#include "base/options/options.h"
#include "base/system/sys.h"
#include "preload/next.h"
#include "track/accesses/interruptions.h"

#include <pthread.h>
#include <semaphore.h>

struct kernel_action {
    void (*handler)(int number, siginfo_t *info, void *context);
    uint64_t flags, restorer, mask;
};

static struct kernel_action glibc_action;

static void on_cancellation(int number, siginfo_t *info, void *context)
{
    struct interruption interruption = interruption_show_original(NULL, context);
    glibc_action.handler(number, info, context);
    interruption_resume(interruption, context);
}

static void *wait_for_cancellation(void *is_ready)
{
    NEXT(pthread_setcanceltype)(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    sem_post(is_ready);
    for (;;)
        sys_wait_for(-1, 0, NO_DEADLINE);
    return NULL;
}

/* glibc installs its handler with the first such cancellation, so one is made here. */
static void step_in_front(void)
{
    sem_t is_ready;
    pthread_t thread;
    sem_init(&is_ready, 0, 0);
    uint64_t mask = sys_signal_mask(SIG_BLOCK, ~GLIBC_OWN_SIGNALS);
    if (NEXT(pthread_create)(&thread, NULL, wait_for_cancellation, &is_ready) == 0) {
        while (sem_wait(&is_ready) != 0) {
        }
        pthread_cancel(thread);
        pthread_join(thread, NULL);
        sys_call(SYS_rt_sigaction, GLIBC_CANCEL_SIGNAL, 0, &glibc_action, sizeof mask);
    }
    struct kernel_action ours = glibc_action;
    ours.handler = on_cancellation;
    if ((uintptr_t)glibc_action.handler > (uintptr_t)SIG_IGN)
        sys_call(SYS_rt_sigaction, GLIBC_CANCEL_SIGNAL, &ours, 0, sizeof mask);
    sys_signal_mask(SIG_SETMASK, mask);
}

INTERPOSE(int, own_pthread_setcanceltype, "pthread_setcanceltype", (int type, int *old))
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (type == PTHREAD_CANCEL_ASYNCHRONOUS && options.check_accesses) {
        int state;
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
        pthread_once(&once, step_in_front);
        pthread_setcancelstate(state, NULL);
    }
    return NEXT(pthread_setcanceltype)(type, old);
}
