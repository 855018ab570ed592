/* Registers, signal contexts and system calls, as they differ between x86-64 and arm64. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

/* What the unwinder follows. `link` is arm64's link register, known only for an interrupted frame. */
struct registers {
    uintptr_t pc, sp, fp, link;
};

/* Notes the instruction at label 1 as a load that may fault, for closed_pages.h. It ends at label 2. */
#define ARCH_MAY_FAULT                                                                                       \
    "\n2: .pushsection loads_that_may_fault, \"a\"; .p2align 2; .long 1b - ., 2b - 1b; .popsection"

enum access { ACCESS_UNKNOWN, ACCESS_READ, ACCESS_WRITE };

/* User addresses fit in this many bits. */
enum { ADDRESS_BITS = 48 };
#define ADDRESS_MASK (((uintptr_t)1 << ADDRESS_BITS) - 1)

#if defined(__x86_64__)

enum {
    DWARF_FP = 6,
    DWARF_SP = 7,
    DWARF_RETURN = 16,
    ARCH_RED_ZONE = 128,
    ARCH_CAN_STEP = 1,
    ARCH_CALLEE_SAVED = 6,
    ARCH_GENERAL_REGISTERS = 16,
    ARCH_CONTEXT_FROM_SIGNAL_SP = 0,
    ARCH_TRAP_FLAG = 0x100,
};

static inline long arch_system_call(long number, const long argument[6])
{
    /* All loads come first: a sanitizer makes a call for each, which would overwrite the registers. */
    long a = argument[0], b = argument[1], c = argument[2], d = argument[3], e = argument[4], f = argument[5];
    register long r10 __asm__("r10") = d;
    register long r8 __asm__("r8") = e;
    register long r9 __asm__("r9") = f;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return number;
}

/* The registers where this is expanded. */
#define ARCH_CAPTURE(registers, callee_saved)                                                                \
    __asm__ volatile("mov %%rbx, 0(%1); mov %%rbp, 8(%1); mov %%r12, 16(%1); mov %%r13, 24(%1);"             \
                     "mov %%r14, 32(%1); mov %%r15, 40(%1); mov %%rsp, 8(%0); mov %%rbp, 16(%0);"            \
                     "lea 0(%%rip), %%rax; mov %%rax, 0(%0)"                                                 \
                     :                                                                                       \
                     : "D"(registers), "S"(callee_saved)                                                     \
                     : "rax", "memory")

#define ARCH_CALLER_SP ((uintptr_t)__builtin_frame_address(0) + 16)
#define ARCH_CODE_MASK UINTPTR_MAX
#define ARCH_SIGNAL_RETURN_CODE 0 /* libc has unwind data for it */
#define ARCH_VDSO_CLOCK "__vdso_clock_gettime"

/* Adds a word of the stack, or nothing if its page is closed. The second is for a return address. */
static inline uintptr_t arch_add_word(uintptr_t sum, const uintptr_t *word)
{
    __asm__ __inline__("1: add %1, %0" ARCH_MAY_FAULT : "+r"(sum) : "m"(*word) : "cc");
    return sum;
}

static inline uintptr_t arch_add_code_word(uintptr_t sum, const uintptr_t *word)
{
    return arch_add_word(sum, word);
}

static inline struct registers arch_context_registers(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    return (struct registers){.pc = saved[REG_RIP], .sp = saved[REG_RSP], .fp = saved[REG_RBP]};
}

static inline const uintptr_t *arch_context_general(const ucontext_t *context)
{
    return (const uintptr_t *)context->uc_mcontext.gregs;
}

/* The saved vector registers. The kernel notes the length of the extended state in its padding. */
static inline const void *arch_context_vectors(const ucontext_t *context, size_t *length)
{
    const uint32_t *state = (const uint32_t *)context->uc_mcontext.fpregs;
    enum { NOTE = 464 / 4, NOTE_MAGIC = 0x46505853, PLAIN_LENGTH = 512 };
    *length = !state ? 0 : state[NOTE] == NOTE_MAGIC ? state[NOTE + 4] : PLAIN_LENGTH;
    return state;
}

static inline uintptr_t arch_context_result(const ucontext_t *context)
{
    return context->uc_mcontext.gregs[REG_RAX];
}

static inline enum access arch_fault_access(const ucontext_t *context)
{
    enum { PAGE_FAULT = 14, WRITE_BIT = 2 };
    if (context->uc_mcontext.gregs[REG_TRAPNO] != PAGE_FAULT)
        return ACCESS_UNKNOWN;
    return context->uc_mcontext.gregs[REG_ERR] & WRITE_BIT ? ACCESS_WRITE : ACCESS_READ;
}

static inline void arch_set_stepping(ucontext_t *context, bool on)
{
    greg_t *flags = &context->uc_mcontext.gregs[REG_EFL];
    *flags = on ? *flags | ARCH_TRAP_FLAG : *flags & ~(greg_t)ARCH_TRAP_FLAG;
}

static inline void arch_set_pc(ucontext_t *context, uintptr_t pc)
{
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)pc;
}

/* Takes the program back to before an instruction that was stepped over. */
static inline void arch_rewind(ucontext_t *context, const mcontext_t *before)
{
    for (int i = 0; i <= REG_EFL; i++)
        context->uc_mcontext.gregs[i] = before->gregs[i];
}

/* The body of a function that calls its second argument with the first, on the stack at the third. */
#define ARCH_CALL_ON_STACK                                                                                   \
    "push %rbp; .cfi_def_cfa_offset 16; .cfi_offset %rbp, -16; mov %rsp, %rbp; .cfi_def_cfa_register %rbp;"  \
    "mov %rdx, %rsp; call *%rsi; leave; .cfi_def_cfa %rsp, 8; ret"

/* The body of a function of two arguments that passes them to `hook`, and then to the function which that
 * returns, as if its own caller had called it. */
#define ARCH_CALL_THEN_JUMP(hook)                                                                            \
    "endbr64; push %rdi; .cfi_adjust_cfa_offset 8; push %rsi; .cfi_adjust_cfa_offset 8;"                     \
    "push %rsi; .cfi_adjust_cfa_offset 8; call " hook "; pop %rsi; .cfi_adjust_cfa_offset -8;"               \
    "pop %rsi; .cfi_adjust_cfa_offset -8; pop %rdi; .cfi_adjust_cfa_offset -8; jmp *%rax"

static inline uintptr_t arch_call_ifunc(uintptr_t resolver)
{
    return ((uintptr_t(*)(void))resolver)();
}

#elif defined(__aarch64__)

#include "base/system/mapping.h"

#include <sys/auxv.h>

enum {
    DWARF_FP = 29,
    DWARF_SP = 31,
    DWARF_RETURN = 30,
    ARCH_RED_ZONE = 0,
    ARCH_CAN_STEP = 0,
    ARCH_CALLEE_SAVED = 12,
    ARCH_GENERAL_REGISTERS = 32,
    ARCH_CONTEXT_FROM_SIGNAL_SP = sizeof(siginfo_t),
};

static inline long arch_system_call(long number, const long argument[6])
{
    long a = argument[0], b = argument[1], c = argument[2], d = argument[3], e = argument[4], f = argument[5];
    register long x8 __asm__("x8") = number;
    register long x0 __asm__("x0") = a;
    register long x1 __asm__("x1") = b;
    register long x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d;
    register long x4 __asm__("x4") = e;
    register long x5 __asm__("x5") = f;
    __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5) : "memory");
    return x0;
}

#define ARCH_CAPTURE(registers, callee_saved)                                                                \
    __asm__ volatile("stp x19, x20, [%1]; stp x21, x22, [%1, 16]; stp x23, x24, [%1, 32];"                   \
                     "stp x25, x26, [%1, 48]; stp x27, x28, [%1, 64]; stp x29, x30, [%1, 80];"               \
                     "adr x16, .; mov x17, sp; stp x16, x17, [%0]; stp x29, x30, [%0, 16]"                   \
                     :                                                                                       \
                     : "r"(registers), "r"(callee_saved)                                                     \
                     : "x16", "x17", "memory")

#define ARCH_CALLER_SP ((uintptr_t)__builtin_dwarf_cfa())
#define ARCH_CODE_MASK ADDRESS_MASK /* a saved return address may be signed in its top bits */

/* mov x8, #SYS_rt_sigreturn; svc 0. The kernel gives this code no unwind data. */
#define ARCH_SIGNAL_RETURN_CODE 0xd4000001d2801168U
#define ARCH_VDSO_CLOCK "__kernel_clock_gettime"

static inline uintptr_t arch_add_word(uintptr_t sum, const uintptr_t *word)
{
    uintptr_t value = 0;
    __asm__ __inline__("1: ldr %0, %1" ARCH_MAY_FAULT : "+r"(value) : "m"(*word));
    return sum + value;
}

static inline uintptr_t arch_add_code_word(uintptr_t sum, const uintptr_t *word)
{
    return sum + (arch_add_word(0, word) & ARCH_CODE_MASK);
}

static inline struct registers arch_context_registers(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    return (struct registers){saved->pc, saved->sp, saved->regs[DWARF_FP], saved->regs[DWARF_RETURN]};
}

static inline const uintptr_t *arch_context_general(const ucontext_t *context)
{
    return (const uintptr_t *)context->uc_mcontext.regs;
}

static inline const void *arch_context_vectors(const ucontext_t *context, size_t *length)
{
    *length = sizeof(struct fpsimd_context);
    return context->uc_mcontext.__reserved;
}

static inline uintptr_t arch_context_result(const ucontext_t *context)
{
    return context->uc_mcontext.regs[0];
}

/* The instruction that faulted, if it is a load or a store; else 0. */
static inline uint32_t arch_faulting_transfer(const ucontext_t *context)
{
    enum { CLASS_MASK = 0x0a000000, LOAD_OR_STORE = 0x08000000 };
    uintptr_t pc = context->uc_mcontext.pc;
    uint32_t instruction = pc % 4 == 0 && address_is_readable(pc) ? *(const uint32_t *)pc : 0;
    return (instruction & CLASS_MASK) == LOAD_OR_STORE ? instruction : 0;
}

/* The syndrome is one of the records that follow the general registers. Emulators leave it out, and then
 * the instruction must tell. */
static inline enum access arch_fault_access(const ucontext_t *context)
{
    enum { WRITE_BIT = 1 << 6 };
    const struct _aarch64_ctx *record = (const void *)context->uc_mcontext.__reserved;
    for (; record->magic && record->size; record = (const void *)((const char *)record + record->size))
        if (record->magic == ESR_MAGIC)
            return ((const struct esr_context *)record)->esr & WRITE_BIT ? ACCESS_WRITE : ACCESS_READ;
    uint32_t instruction = arch_faulting_transfer(context);
    enum { LOADS = 1 << 22, FORM_MASK = 0x3c800000, LOADS_SIGNED = 0x38800000 };
    if (!instruction)
        return ACCESS_UNKNOWN;
    return instruction & LOADS || (instruction & FORM_MASK) == LOADS_SIGNED ? ACCESS_READ : ACCESS_WRITE;
}

/* Only a tracer can single-step here; callers check ARCH_CAN_STEP. */
static inline void arch_set_stepping(ucontext_t *context, bool on)
{
    (void)context, (void)on;
}

static inline void arch_set_pc(ucontext_t *context, uintptr_t pc)
{
    context->uc_mcontext.pc = pc;
}

static inline void arch_rewind(ucontext_t *context, const mcontext_t *before)
{
    (void)context, (void)before;
}

#define ARCH_CALL_ON_STACK                                                                                   \
    "stp x29, x30, [sp, -16]!; mov x29, sp; .cfi_def_cfa x29, 16; .cfi_offset x29, -16;"                     \
    ".cfi_offset x30, -8; mov sp, x2; blr x1; mov sp, x29; ldp x29, x30, [sp], 16; .cfi_def_cfa sp, 0; ret"

#define ARCH_CALL_THEN_JUMP(hook)                                                                            \
    "hint 34; stp x0, x1, [sp, -32]!; .cfi_def_cfa_offset 32; str x30, [sp, 16]; .cfi_offset x30, -16;"      \
    "bl " hook "; mov x16, x0; ldr x30, [sp, 16]; .cfi_restore x30; ldp x0, x1, [sp], 32;"                   \
    ".cfi_def_cfa_offset 0; br x16"

static inline uintptr_t arch_call_ifunc(uintptr_t resolver)
{
    return ((uintptr_t(*)(uint64_t, const void *))resolver)(getauxval(AT_HWCAP), NULL);
}

#else
#error "ckalloc supports x86-64 and arm64"
#endif

/* The registers of whoever called the function that this is expanded in. */
#define CALLER_REGISTERS                                                                                     \
    (&(const struct registers){.pc = (uintptr_t)__builtin_return_address(0),                                 \
                               .sp = ARCH_CALLER_SP,                                                         \
                               .fp = *(uintptr_t *)__builtin_frame_address(0)})

/* One by one, they can be passed on in a tail call. */
#define REGISTER_PARAMETERS uintptr_t pc, uintptr_t sp, uintptr_t fp
#define REGISTER_ARGUMENTS(registers) (registers)->pc, (registers)->sp, (registers)->fp
#define REGISTERS_GIVEN (&(const struct registers){.pc = pc, .sp = sp, .fp = fp})
