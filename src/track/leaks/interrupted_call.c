#include "track/leaks/interrupted_call.h"

#include "base/glibc/insides.h"
#include "base/system/mapping.h"
#include "base/system/seccomp.h"
#include "base/system/sys.h"
#include "base/text/slice.h"
#include "base/text/text.h"

#include <errno.h>
#include <linux/futex.h>
#include <sys/socket.h>
#include <time.h>

enum { ARGUMENTS = 6, MILLION = 1000 * 1000, BILLION = 1000 * MILLION };

struct system_call {
    long number, argument[ARGUMENTS];
};

/* The result overwrites the call's number on x86-64, and its first argument on arm64. */
#if defined(__x86_64__)

typedef uint16_t __attribute__((aligned(1), may_alias)) call_instruction;
#define CALL_INSTRUCTION 0x050f
#define OVERWRITTEN(call) ((call).number)
#define RESULT_IN(context) ((context)->uc_mcontext.gregs[REG_RAX])

static struct system_call call_in(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return (struct system_call){
        0, {saved[REG_RDI], saved[REG_RSI], saved[REG_RDX], saved[REG_R10], saved[REG_R8], saved[REG_R9]}};
}

/* Most of libc's calls load their number in the instruction before. */
static bool read_from_code(uintptr_t pc, long *number)
{
    enum { LOAD_LENGTH = 5, LOAD_EAX = 0xb8 };
    const uint8_t *load = (const uint8_t *)pc - sizeof(call_instruction) - LOAD_LENGTH;
    if (!address_is_readable((uintptr_t)load) || load[0] != LOAD_EAX || load[3] || load[4])
        return false;
    *number = load[1] | load[2] << 8;
    return true;
}

#else

typedef uint32_t __attribute__((may_alias)) call_instruction;
#define CALL_INSTRUCTION 0xd4000001
#define OVERWRITTEN(call) ((call).argument[0])
#define RESULT_IN(context) ((context)->uc_mcontext.regs[0])

static struct system_call call_in(const ucontext_t *context)
{
    const long *saved = (const long *)arch_context_general(context);
    return (struct system_call){saved[8], {0, saved[1], saved[2], saved[3], saved[4], saved[5]}};
}

static bool read_from_code(uintptr_t pc, const long *argument)
{
    (void)pc, (void)argument;
    return false;
}

#endif

/* By this a handler knows that its thread is still in the call that the sender saw. Never 0. */
static uint32_t fingerprint(struct system_call call, uintptr_t sp, uintptr_t pc)
{
    OVERWRITTEN(call) = 0;
    uint64_t hash = hash_step(hash_step(call.number, sp), pc);
    for (int i = 0; i < ARGUMENTS; i++)
        hash = hash_step(hash, call.argument[i]);
    return hash >> 32 | 1;
}

void interrupted_call_describe(int listed_thread_id, siginfo_t *info)
{
    char space[48];
    struct text path = TEXT_IN(space);
    struct text line = {0};
    text_format(&path, "/proc/self/task/%d/syscall", listed_thread_id);
    sys_read_file(text_string(&path), KIB, &line);
    struct slice rest = {line.bytes, line.length};
    uint64_t word[1 + ARGUMENTS + 2];
    size_t count = 0;
    while (count < COUNT_OF(word) && (!count || slice_take_prefix(&rest, " 0x")) &&
           slice_take_number(&rest, count ? 16 : 10, &word[count]))
        count++;
    text_release(&line);
    if (count < COUNT_OF(word))
        return;
    struct system_call call = {.number = (long)word[0]};
    for (int i = 0; i < ARGUMENTS; i++)
        call.argument[i] = (long)word[1 + i];
    info->si_uid = fingerprint(call, word[1 + ARGUMENTS], word[2 + ARGUMENTS]);
    info->si_ptr = (void *)OVERWRITTEN(call);
}

static bool follows_call(uintptr_t pc)
{
    uintptr_t call = pc - sizeof(call_instruction);
    return address_is_readable(call) && *(const call_instruction *)call == CALL_INSTRUCTION;
}

static bool identify(const siginfo_t *info, const ucontext_t *context, struct system_call *call)
{
    /* When stops follow each other, the sender may look just before the thread is back in its call. */
    static THREAD_LOCAL struct {
        uint32_t fingerprint;
        uintptr_t inverted; /* or it might pass for a pointer */
    } last;
    struct registers at = arch_context_registers(context);
    *call = call_in(context);
    uint32_t own = fingerprint(*call, at.sp, at.pc);
    if (own == info->si_uid)
        last = (__typeof__(last)){own, ~(uintptr_t)info->si_ptr};
    OVERWRITTEN(*call) = (long)~last.inverted;
    return own == last.fingerprint || read_from_code(at.pc, &OVERWRITTEN(*call));
}

/* One that came while the thread was stopped would have ended the call too. */
static bool programs_signal_is_due(uint64_t mask)
{
    uint64_t pending = 0;
    sys_call(SYS_rt_sigpending, &pending, sizeof pending);
    for (pending &= ~mask; pending; pending &= pending - 1) {
        int signal = __builtin_ctzl(pending) + 1;
        uintptr_t action[4] = {0};
        sys_call(SYS_rt_sigaction, signal, 0, action, sizeof mask);
        if (action[0] > (uintptr_t)SIG_IGN && signal != GLIBC_SETID_SIGNAL)
            return true;
    }
    return false;
}

/* A wait with a time limit is finished inside the handler: returning would make the kernel forget how much
 * time is left. A later stop jumps back to it, so that handlers do not pile up. */
struct wait {
    void *jump[5];
    volatile uintptr_t frame;
    volatile enum { OPENING, WAITING, OVER } stage;
    volatile long result;
};

static THREAD_LOCAL struct wait *own_wait;

static NOINLINE void wait_under_mask(struct wait *wait, const struct system_call *call, const uint64_t *mask)
{
    static const uint64_t all = UINT64_MAX;
    wait->frame = (uintptr_t)__builtin_frame_address(0);
    arch_system_call(SYS_rt_sigprocmask, (const long[ARGUMENTS]){SIG_SETMASK, (long)mask, 0, sizeof all});
    wait->stage = WAITING;
    wait->result = arch_system_call(call->number, call->argument);
    wait->stage = OVER;
    arch_system_call(SYS_rt_sigprocmask, (const long[ARGUMENTS]){SIG_SETMASK, (long)&all, 0, sizeof all});
}

static void jump_back_if_waiting(const ucontext_t *context)
{
    enum { MOST_CODE = 1024 };
    struct registers at = arch_context_registers(context);
    struct wait *wait = own_wait;
    if (at.pc - (uintptr_t)wait_under_mask > MOST_CODE || !wait || at.fp != wait->frame ||
        wait->stage == OVER || (wait->stage == WAITING && !follows_call(at.pc)))
        return;
    wait->result = wait->stage == WAITING ? (long)arch_context_result(context) : -EINTR;
    __builtin_longjmp(wait->jump, 1);
}

/* Returns whether the result is final, and not the work of another stop. */
static NOINLINE bool wait_once(const struct system_call *call, uint64_t mask, long *result)
{
    struct wait wait = {.stage = OPENING};
    struct wait *outer = own_wait;
    own_wait = &wait;
    if (!__builtin_setjmp(wait.jump))
        wait_under_mask(&wait, call, &mask);
    own_wait = outer;
    *result = wait.result;
    return wait.stage == OVER || programs_signal_is_due(mask);
}

static bool kernel_keeps_time_left(const struct system_call *call)
{
    switch (call->number) {
    case SYS_nanosleep:
    case SYS_restart_syscall:
        return true;
    case SYS_clock_nanosleep:
        return !(call->argument[1] & TIMER_ABSTIME);
    case SYS_futex:
        return (call->argument[1] & FUTEX_CMD_MASK) == FUTEX_WAIT && call->argument[3];
#ifdef SYS_poll
    case SYS_poll:
        return (int)call->argument[2] > 0;
#endif
    default:
        return false;
    }
}

/* Of these, nobody knows how long they have waited. Their time starts anew, but only once. */
static const struct time_limit {
    short number;
    uint8_t position;
    bool is_in_milliseconds;
} time_limits[] = {
#ifdef SYS_epoll_wait
    {SYS_epoll_wait, 3, true},
#endif
    {SYS_epoll_pwait, 3, true}, {441 /* epoll_pwait2 */, 3, false}, {SYS_rt_sigtimedwait, 2, false},
    {SYS_semtimedop, 3, false}, {SYS_io_getevents, 4, false},
};

/* In nanoseconds. 0 if there is none, or none worth keeping. */
static int64_t time_allowed(const struct time_limit *limit, const struct system_call *call)
{
    long given = call->argument[limit->position];
    if (limit->is_in_milliseconds)
        return (int)given > 0 ? (int64_t)(int)given * MILLION : 0;
    const struct timespec *time = (const struct timespec *)given;
    return time && time->tv_sec < BILLION ? time->tv_sec * BILLION + time->tv_nsec : 0;
}

static long wait_until(int64_t deadline, const struct time_limit *limit, struct system_call call,
                       uint64_t mask)
{
    for (;;) {
        int64_t left = deadline - sys_nanoseconds();
        left = left > 0 ? left : 0;
        struct timespec time = {left / BILLION, left % BILLION};
        call.argument[limit->position] =
            limit->is_in_milliseconds ? (left + MILLION - 1) / MILLION : (long)&time;
        long result;
        if (wait_once(&call, mask, &result) || result != -EINTR)
            return result;
    }
}

/* False for a call that may as well start again: it has no time limit, a fixed one, or one that the kernel
 * has lowered in place. */
static bool finish_timed_wait(const struct system_call *call, uint64_t mask, long *result)
{
    static const struct system_call restart = {.number = SYS_restart_syscall};
    if (kernel_keeps_time_left(call) && seccomp_allows(restart.number, restart.argument)) {
        while (!wait_once(&restart, mask, result) && *result == -EINTR) {
        }
        return true;
    }
    for (const struct time_limit *limit = time_limits; limit < time_limits + COUNT_OF(time_limits); limit++) {
        int64_t allowed = limit->number == call->number ? time_allowed(limit, call) : 0;
        if (allowed) {
            *result = wait_until(sys_nanoseconds() + allowed, limit, *call, mask);
            return true;
        }
    }
    return false;
}

static bool waits_for_all_bytes(const struct system_call *call)
{
    return call->number == SYS_write || call->number == SYS_sendto ||
           (call->number == SYS_recvfrom && (call->argument[3] & (MSG_WAITALL | MSG_PEEK)) == MSG_WAITALL);
}

/* A call that had moved some of its bytes returns their count. */
static long move_the_rest(struct system_call call, uint64_t mask, long moved)
{
    const struct system_call whole = call;
    for (bool is_final = false; !is_final && moved < whole.argument[2];) {
        call.argument[1] = whole.argument[1] + moved;
        call.argument[2] = whole.argument[2] - moved;
        long result;
        is_final = wait_once(&call, mask, &result) || (result <= 0 && result != -EINTR);
        moved += result > 0 ? result : 0;
    }
    return moved;
}

/* On a signal stack, the frames of further signals must fit below ours. */
static bool has_room_to_wait(const ucontext_t *context)
{
    uintptr_t room = (uintptr_t)__builtin_frame_address(0) - (uintptr_t)context->uc_stack.ss_sp;
    return room >= smaller(context->uc_stack.ss_size, 16 * KIB);
}

bool interrupted_call_resume(const siginfo_t *info, ucontext_t *context)
{
    jump_back_if_waiting(context);
    long result = (long)arch_context_result(context);
    uintptr_t pc = arch_context_registers(context).pc;
    uint64_t mask = context->uc_sigmask.__val[0];
    struct system_call call;
    if ((result != -EINTR && (result <= 0 || !info->si_uid)) || !follows_call(pc))
        return true;
    if (!identify(info, context, &call))
        return result != -EINTR;
    /* A descriptor is gone even if its close was interrupted. */
    if (call.number == SYS_close || programs_signal_is_due(mask))
        return true;
    if (result > 0) {
        if (waits_for_all_bytes(&call) && has_room_to_wait(context))
            RESULT_IN(context) = move_the_rest(call, mask, result);
    } else if (has_room_to_wait(context) && finish_timed_wait(&call, mask, &result)) {
        RESULT_IN(context) = result;
    } else if (call.number != SYS_restart_syscall) {
        RESULT_IN(context) = OVERWRITTEN(call);
        arch_set_pc(context, pc - sizeof(call_instruction));
    }
    return true;
}
