#include "track/exit/go_exit.h"

#include "base/glibc/dynamic.h"
#include "base/system/mapping.h"
#include "base/system/sys.h"

#include <signal.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#ifdef __x86_64__

enum { STACK_SIZE = 256 * KIB, STATUS_LOAD = 4 };

/* runtime.exit, and the padding after it: mov 8(%rsp), %edi; mov $231, %eax; syscall; ret. */
static const unsigned char runtime_exit[] = {0x8b, 0x7c, 0x24, 0x08, 0xb8, 0xe7, 0x00, 0x00,
                                             0x00, 0x0f, 0x05, 0xc3, 0xcc, 0xcc, 0xcc, 0xcc};

static int (*check)(int status);

/* A goroutine's stack has no room for C. Of two threads that exit at once, the second waits for the end. */
INTERNAL void go_exit_entry(void);
static __attribute__((used)) char *stack_top __asm__("go_exit_stack_top");
__asm__(".pushsection .text; .globl go_exit_entry; .hidden go_exit_entry; go_exit_entry: .cfi_startproc;"
        ".cfi_undefined %rip; xor %ebp, %ebp; xor %ecx, %ecx; xchg %rcx, go_exit_stack_top(%rip); jrcxz 1f;"
        "mov %rcx, %rsp; call go_exit_finish; 1: mov $34, %eax; syscall; jmp 1b; .cfi_endproc; .popsection");

INTERNAL __attribute__((used)) void go_exit_finish(int status);
void go_exit_finish(int status)
{
    /* Go's handlers expect to find Go's stack, and the one for abort would exit again. */
    sys_call(SYS_rt_sigaction, SIGABRT, (const uint64_t[4]){0}, 0, sizeof(uint64_t));
    sys_signal_mask(SIG_BLOCK, UINT64_MAX);
    sys_call(SYS_exit_group, check(status));
}

static void divert(unsigned char *code)
{
    struct __attribute__((packed)) {
        unsigned char load[2];
        void (*target)(void);
        unsigned char jump[2];
    } patch = {{0x48, 0xb8}, go_exit_entry, {0xff, 0xe0}};
    _Static_assert(STATUS_LOAD + sizeof patch <= sizeof runtime_exit,
                   "the patch covers only what was matched");
    uintptr_t page = round_down((uintptr_t)code, page_size());
    size_t length = (uintptr_t)code + sizeof patch - page;
    char *stack = mapping_create(STACK_SIZE);
    if (!stack || sys_call(SYS_mprotect, page, length, PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
        return;
    stack_top = stack + STACK_SIZE;
    memcpy(code, &patch, sizeof patch);
    sys_call(SYS_mprotect, page, length, PROT_READ | PROT_EXEC);
}

void go_exit_divert(int (*last_check)(int status))
{
    struct dynamic_module program = dynamic_module_of(dynamic_first_module());
    if (!dynamic_symbol(&program, "_cgo_topofstack"))
        return;
    check = last_check;
    const ElfW(Phdr) *headers = (const ElfW(Phdr) *)getauxval(AT_PHDR);
    for (const ElfW(Phdr) *header = headers; header < headers + getauxval(AT_PHNUM); header++) {
        if (header->p_type != PT_LOAD || header->p_flags != (PF_R | PF_X))
            continue;
        unsigned char *code = memmem((void *)(program.bias + header->p_vaddr), header->p_filesz, runtime_exit,
                                     sizeof runtime_exit);
        if (code)
            divert(code + STATUS_LOAD);
    }
}

#else

void go_exit_divert(int (*last_check)(int status))
{
    (void)last_check;
}

#endif
