#include "track/accesses/stub_entry.h"

#include "base/system/lock.h"
#include "base/system/spare_stack.h"
#include "stack/copies.h"
#include "stack/frames.h"
#include "track/accesses/client_requests.h"
#include "track/accesses/stray_accesses.h"
#include "track/accesses/stray_steps.h"
#include "track/accesses/unset_stubs.h"
#include "track/call.h"
#include "track/exit/inline_exit.h"
#include "track/faults/hidden_bytes.h"

#include <errno.h>

#if defined(__x86_64__)

#include <sys/platform/x86.h>

_Static_assert(offsetof(struct stub_frame, tail) == 144 && offsetof(struct stub_tail, original) == 5 &&
                   offsetof(struct copy_link, bias) == 8 && RED_ZONE == 128,
               "stub_entry has these as numbers");

/* To an unwinder, the caller is the program at the tail's original address, plus 1 as for a return address.
 * Given the frame's base, this expression finds the tail, and by the call before it the copy's link: tail =
 * *(base - 136); link = tail + *(int32_t *)(tail - 4); link->bias + tail->original + 1 */
#define ORIGINAL_AS_RETURN_ADDRESS                                                                           \
    ".cfi_escape 0x16, 16, 29, 0x08, 136, 0x1c, 0x06, 0x12, 0x12, 0x34, 0x1c, 0x94, 4, 0x22, 0x31, 0x08, "   \
    "32, 0x24,"                                                                                              \
    "0x1c, 0x23, 8, 0x06, 0x16, 0x23, 5, 0x94, 4, 0x22, 0x23, 1, 0x96, 0x96\n"

#define EACH_REGISTER                                                                                        \
    ".set at, 0\n.irp name, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15\n"
#define RESTORE_REGISTERS                                                                                    \
    EACH_REGISTER ".if at != 32\nmov at(%rsp), %\\name\n.endif\n.set at, at + 8\n.endr\n.cfi_restore %rbx\n"
#define EACH_VECTOR ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"

/* The first look is compiled for SSE, and calls nothing that could use more. The second may do anything, so
 * all state up to AVX-512 is saved for it. `cld` and `popfq` are slow, so they run only if the direction or
 * the trap flag is set. Otherwise an addition brings back the overflow flag, and `sahf` the others. */
__asm__(".pushsection .text; .p2align 4; .globl stub_entry; .hidden stub_entry; .type stub_entry, @function\n"
        "stub_entry: .cfi_startproc; .cfi_def_cfa_offset 136\n" ORIGINAL_AS_RETURN_ADDRESS
        "pushfq; .cfi_adjust_cfa_offset 8\n"
        "lea -136(%rsp), %rsp; .cfi_adjust_cfa_offset 136\n" EACH_REGISTER
        "mov %\\name, at(%rsp); .set at, at + 8\n.endr\n"
        "mov %rsp, %rbx; .cfi_def_cfa_register %rbx; .cfi_rel_offset %rbx, 24\n"
        "testb $4, 137(%rsp); jz 2f; cld; 2:\n"
        "and $-16, %rsp; sub $256, %rsp\n" EACH_VECTOR "movaps %xmm\\n, 16 * \\n(%rsp)\n.endr\n"
        "mov %rbx, %rdi; call stub_look_quickly; test %al, %al; jnz 1f\n"
        "push %rbp; .cfi_rel_offset %rbp, 40; mov %rsp, %rbp; sub $2752, %rsp; and $-64, %rsp\n"
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7\nmovq $0, 512 + 8 * \\n(%rsp)\n.endr\n"
        "mov $0xe7, %eax; xor %edx, %edx; xsave64 (%rsp)\n"
        "mov %rbx, %rdi; call stub_look_closely\n"
        "mov $0xe7, %eax; xor %edx, %edx; xrstor64 (%rsp); leave; .cfi_restore %rbp\n"
        "1:\n" EACH_VECTOR "movaps 16 * \\n(%rsp), %xmm\\n\n.endr\n"
        "mov %rbx, %rsp; .cfi_def_cfa_register %rsp; .cfi_remember_state\n"
        "movzwl 136(%rsp), %eax; test $5, %ah; jnz 3f\n"
        "rol $8, %ax; and $8, %al; add $0x78, %al; sahf\n" RESTORE_REGISTERS
        "lea 144(%rsp), %rsp; .cfi_adjust_cfa_offset -144; ret $128\n"
        "3: .cfi_restore_state\n" RESTORE_REGISTERS "lea 136(%rsp), %rsp; .cfi_adjust_cfa_offset -136\n"
        "popfq; .cfi_adjust_cfa_offset -8\n"
        "ret $128; .cfi_endproc; .size stub_entry, . - stub_entry; .popsection");

bool stub_entry_works(void)
{
    return CPU_FEATURE_ACTIVE(XSAVE);
}

#else

void stub_entry(void)
{
    __builtin_trap();
}

bool stub_entry_works(void)
{
    return false;
}

#endif

INTERNAL bool stub_look_quickly(struct stub_frame *frame);
INTERNAL void stub_look_closely(struct stub_frame *frame);

/* False if a closer look is needed. */
__attribute__((used)) bool stub_look_quickly(struct stub_frame *frame)
{
    typedef int32_t __attribute__((aligned(1), may_alias)) unaligned_offset;
    const struct stub_tail *tail = frame->tail;
    const struct copy_link *link = (const void *)((const char *)tail + ((const unaligned_offset *)tail)[-1]);
    frame->registers[MODULE_BIAS] = link->bias;
    frame->registers[RSP] = (uintptr_t)(frame + 1) + RED_ZONE;
    const struct check *first = tail->checks;
    if (first->kind == CHECK_JUMP_TO_ADDRESS || first->kind == CHECK_JUMP_THROUGH_ADDRESS) {
        uintptr_t address = stub_address(frame, first->address);
        frame->tail = (const struct stub_tail *)copies_way_to(
            first->kind == CHECK_JUMP_TO_ADDRESS ? address : *(const uintptr_t *)address);
        return true;
    }
    stray_steps_resume(frame);
    if (first->kind == CHECK_CLIENT_REQUEST || first->kind == CHECK_INLINE_EXIT)
        return false;
    if (unset_stub_applies(frame))
        return unset_stub_look_quickly(frame);
    return accesses_are_surely_valid(frame) && !unset_stub_may_have_unset_address(frame);
}

/* As if the instruction that this check is for had been a call. */
static struct registers stub_caller(const struct stub_frame *frame, const struct check *check)
{
    return (struct registers){
        .pc = stub_original(frame, check) + 1, .sp = frame->registers[RSP], .fp = frame->registers[RBP]};
}

static void look_closely(void *argument)
{
    struct stub_frame *frame = argument;
    if (frame->tail->checks->kind == CHECK_CLIENT_REQUEST) {
        hidden_bytes_hide_if_shown(NULL);
        client_request_answer(frame, stub_caller(frame, frame->tail->checks));
        return;
    }
    if (frame->tail->checks->kind == CHECK_INLINE_EXIT) {
        frame->registers[RDI] = inline_exit_status(
            (int)frame->registers[RDI], stub_caller(frame, frame->tail->checks), stub_roots(frame));
        return;
    }
    hidden_bytes_stay_shown = true;
    if (unset_stub_applies(frame)) {
        unset_stub_look_closely(frame);
    } else {
        unset_stub_check_addresses(frame);
        accesses_check(frame);
    }
    stray_steps_begin(frame);
    hidden_bytes_stay_shown = false;
}

__attribute__((used)) void stub_look_closely(struct stub_frame *frame)
{
    enum { ROOM_FOR_A_REPORT = 128 * 1024 };
    /* A handler has interrupted the library. */
    if (locks_held)
        return;
    int saved_errno = errno;
    struct range stack = call_own_stack();
    if (range_holds(stack, (uintptr_t)frame) && (uintptr_t)frame - stack.begin > ROOM_FOR_A_REPORT)
        look_closely(frame);
    else
        spare_stack_run(look_closely, frame);
    errno = saved_errno;
}

const struct stack *stub_stack(const struct stub_frame *frame, const struct check *check)
{
    struct registers at = stub_caller(frame, check);
    return stack_capture_for_report(&at, NULL);
}
