#define FUNCTION(name) .globl name; .type name, @function; .p2align 4; name: .cfi_startproc
#define END(name) .cfi_endproc; .size name, . - name

FUNCTION(through_one_slot)
    mov (%rdi), %eax
    jmp *slots + 8(%rip)
.Lfirst:
    add $100, %eax
.Lsecond:
    add 8(%rdi), %eax
    mov (%rdi, %rsi, 4), %ecx /* STRAY */
    ret
END(through_one_slot)

FUNCTION(with_cold_part)
    mov 12(%rdi), %eax
    cmp $3, %eax
    je cold_part
    inc %eax
.Lmiddle:
    adc 16(%rdi), %eax
    mov (%rdi, %rsi, 4), %ecx /* STRAY */
    ret
END(with_cold_part)

FUNCTION(cold_part)
    add 20(%rdi), %eax
    stc
    jmp .Lmiddle
END(cold_part)

FUNCTION(keeps_flags)
    mov $0x7fffffff, %eax
    add $1, %eax
    lea 4(%rdi), %rdx
    mov (%rdx), %ecx
    lea (%rdi, %rsi, 4), %rdx
    mov (%rdx), %ecx /* STRAY */
    pushfq
    .cfi_adjust_cfa_offset 8
    pop %rax
    .cfi_adjust_cfa_offset -8
    and $0x8d5, %eax
    ret
END(keeps_flags)

FUNCTION(keeps_vectors)
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    mov $\n * 1000 + 1, %eax
    movd %eax, %xmm\n
    .endr
    fld1
    mov 4(%rdi), %ecx
    mov (%rdi, %rsi, 4), %ecx /* STRAY */
    .irp n, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    paddd %xmm\n, %xmm0
    .endr
    fistpl -4(%rsp)
    movd %xmm0, %eax
    add -4(%rsp), %eax
    ret
END(keeps_vectors)

FUNCTION(fills_red_zone)
    .irp n, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16
    movq $\n, -8 * \n(%rsp)
    .endr
    xor %eax, %eax
    stc
    lea 4(%rdi), %rdx
    mov (%rdx), %ecx
    lea (%rdi, %rsi, 4), %rdx
    mov (%rdx), %ecx /* STRAY */
    .irp n, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16
    adc -8 * \n(%rsp), %rax
    .endr
    ret
END(fills_red_zone)

/* As a library of coroutines does: it goes on at a saved address, by a jump. */
FUNCTION(switches_stacks)
    mov 8(%rdi), %eax
    call yield
    add 12(%rdi), %eax
    mov (%rdi, %rsi, 4), %ecx /* STRAY */
    ret
END(switches_stacks)

FUNCTION(yield)
    add 16(%rdi), %eax
    pop %r8
    jmp *%r8
END(yield)

/* The table decodes as loads, and is read through a register that has been moved. */
FUNCTION(has_table_inside)
    lea 1f(%rip), %rdx
    mov 8(%rdi), %ecx
    mov %rdx, %r8
    jmp 2f
1:  .byte 0x8b, 0x07, 0x8b, 0x06, 0x8b, 0x02, 0x8b, 0x01, 0x8b, 0x03, 0x8b, 0x00
2:  mov (%r8, %rcx), %rax
    ret
END(has_table_inside)

FUNCTION(returns_carry)
    xor %eax, %eax
    call sets_carry
    adc $0, %eax
    ret
END(returns_carry)

FUNCTION(sets_carry)
    stc
    lea (%rdi, %rsi, 4), %rdx
    mov (%rdx), %ecx /* STRAY */
    ret
END(sets_carry)

    .section .data.rel.ro, "aw"
slots:
    .quad .Lfirst, .Lsecond
    .section .note.GNU-stack, "", @progbits
