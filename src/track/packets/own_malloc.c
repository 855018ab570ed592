#include "track/packets/own_malloc.h"

#include "base/system/entry_jumps.h"
#include "stack/copies.h"

/* Both lists have the same order. */
#define FREEING "free, cfree, free_sized, free_aligned_sized"
#define OTHERS                                                                                               \
    "malloc, calloc, realloc, memalign, valloc, pvalloc, aligned_alloc, posix_memalign, malloc_usable_size"
static const char names[][20] = {"free",
                                 "cfree",
                                 "free_sized",
                                 "free_aligned_sized",
                                 "malloc",
                                 "calloc",
                                 "realloc",
                                 "memalign",
                                 "valloc",
                                 "pvalloc",
                                 "aligned_alloc",
                                 "posix_memalign",
                                 "malloc_usable_size"};

/* Read by the adapters. */
INTERNAL __attribute__((used)) void *own_malloc_targets[COUNT_OF(names)];
INTERNAL __attribute__((used)) struct range own_malloc_callers;

#if defined(__x86_64__)

#define SCRATCH ".irp r, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11\n"
#define VECTORS ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"

/* A compiler that sees the program's malloc may call it on a misaligned stack, and trust the registers
 * that it leaves alone. So for calls from the program, an adapter of the same name aligns the one and
 * keeps the others. */
__asm__(
    ".macro adapter name, has_result; .p2align 4; .type \\name, @function; \\name: .cfi_startproc\n"
    ".pushsection .data.rel.ro.adapters, \"aw\"; .quad \\name; .popsection\n"
    "push %rax; .cfi_adjust_cfa_offset 8; mov 8(%rsp), %rax\n"
    "cmp own_malloc_callers(%rip), %rax; jb 1f; cmp own_malloc_callers + 8(%rip), %rax; jb 2f\n"
    "1: pop %rax; .cfi_adjust_cfa_offset -8; jmp *own_malloc_targets + slot(%rip); .cfi_adjust_cfa_offset 8\n"
    "2: pop %rax; push %rbp; .cfi_offset %rbp, -16; mov %rsp, %rbp; .cfi_def_cfa_register %rbp\n"
    "and $-16, %rsp; sub $336, %rsp; .set at, 256\n" SCRATCH
    "mov %\\r, at(%rsp); .set at, at + 8\n.endr\n" VECTORS "movaps %xmm\\n, 16 * \\n(%rsp)\n.endr\n"
    "call *own_malloc_targets + slot(%rip)\n"
    ".if \\has_result\nmov %rax, 256(%rsp)\n.endif\n" VECTORS "movaps 16 * \\n(%rsp), %xmm\\n\n.endr\n"
    ".set at, 256\n" SCRATCH "mov at(%rsp), %\\r; movq $0, at(%rsp); .set at, at + 8\n.endr\n"
    "leave; .cfi_def_cfa %rsp, 8; ret; .cfi_endproc; .size \\name, . - \\name; .set slot, slot + 8\n.endm\n"
    ".pushsection .data.rel.ro.adapters, \"aw\"; .p2align 3; .globl own_malloc_adapters; .hidden "
    "own_malloc_adapters\n"
    "own_malloc_adapters: .popsection; .pushsection .text; .set slot, 0\n"
    ".irp f, " FREEING "\nadapter \\f, 0\n.endr\n.irp f, " OTHERS "\nadapter \\f, 1\n.endr\n.popsection");

extern INTERNAL void *const own_malloc_adapters[COUNT_OF(names)];

#else

static void *const own_malloc_adapters[COUNT_OF(names)];

#endif

/* Through these, the allocator's own code would be handed our packets. */
static const char other_entries[][12] = {"sdallocx", "tc_free", "mi_free"};

static struct entry_jump jumps[COUNT_OF(names)];
static bool is_prepared;

bool own_malloc_exists(void)
{
    struct dynamic_module program = dynamic_module_of(dynamic_first_module());
    return dynamic_symbol(&program, "malloc");
}

/* The first module is the program. */
static int note_callers(struct dl_phdr_info *program, size_t size, void *unused)
{
    (void)size, (void)unused;
    own_malloc_callers.begin = UINTPTR_MAX;
    for (const ElfW(Phdr) *header = program->dlpi_phdr; header < program->dlpi_phdr + program->dlpi_phnum;
         header++)
        if (header->p_type == PT_LOAD)
            own_malloc_callers = (struct range){
                smaller(own_malloc_callers.begin, program->dlpi_addr + header->p_vaddr),
                larger(own_malloc_callers.end, program->dlpi_addr + header->p_vaddr + header->p_memsz)};
    return 1;
}

bool own_malloc_prepare(void)
{
    struct dynamic_module program = dynamic_module_of(dynamic_first_module());
    if (!own_malloc_exists())
        return false;
    for (size_t i = 0; i < COUNT_OF(other_entries); i++)
        if (dynamic_symbol(&program, other_entries[i]))
            return false;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        own_malloc_targets[i] = dynamic_own(names[i]);
        jumps[i] = (struct entry_jump){.entry = entry_with_room(&program, names[i]),
                                       .target = own_malloc_adapters[i]};
        if (!jumps[i].entry && dynamic_symbol(&program, names[i]))
            return false;
        /* An operator delete that is free under another name would be given what no malloc of ours has
         * made. */
        if (jumps[i].entry && jumps[i].entry == dynamic_resolve(&program, "_ZdlPv"))
            return false;
    }
    dl_iterate_phdr(note_callers, NULL);
    return is_prepared = entry_jumps_prepare(jumps, COUNT_OF(jumps));
}

void own_malloc_divert(void)
{
    if (!is_prepared)
        return;
    entry_jumps_write(jumps, COUNT_OF(jumps));
    /* The program's own calls go straight to the copies. */
    struct entry_jump in_copy[COUNT_OF(jumps)];
    for (size_t i = 0; i < COUNT_OF(jumps); i++) {
        in_copy[i] = jumps[i];
        in_copy[i].entry = jumps[i].entry ? (uint8_t *)copies_copy_of((uintptr_t)jumps[i].entry) : NULL;
    }
    entry_jumps_write(in_copy, COUNT_OF(in_copy));
}
