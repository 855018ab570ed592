#include "cli/rewrite/exit_tests.h"

enum { EXIT_GROUP = 231, OPCODE_JUMP_IF_RCX_IS_ZERO = 0xe3 };

bool instruction_may_exit(const struct image *image, const struct listing *listing,
                          const struct instruction *it)
{
    if (it->mnemonic != ZYDIS_MNEMONIC_SYSCALL)
        return false;
    /* Code that surely makes another call, such as clone or sigreturn, is best left where it is. */
    while (it > listing->items && !(image->marks[it->at] & (MARK_TARGET | MARK_LABEL)) &&
           it[-1].flow == FLOW_ONWARD) {
        it--;
        if (it->mnemonic == ZYDIS_MNEMONIC_SYSCALL || it->writes & register_bit(RAX))
            return it->mnemonic != ZYDIS_MNEMONIC_MOV || it->operands[1].type != OPERAND_IMMEDIATE ||
                   it->immediate == EXIT_GROUP;
    }
    return true;
}

/* It changes no flag, and `syscall` overwrites rcx anyway. */
void exit_test_emit(struct output *out, const struct function *function, const struct instruction *it)
{
    struct check check = {.kind = CHECK_INLINE_EXIT, .size = function_may_use_red_zone(function)};
    struct destination stub = emit_stub(out, it->at, &check, 1);
    output_begin(out, ROW_ACCESS_TEST, it->at);
    emit_on_memory(out, NARROW, OP_LEA, RCX, based_on(RAX, -EXIT_GROUP));
    EMIT(out, OPCODE_JUMP_IF_RCX_IS_ZERO, SHORT_JUMP_SIZE);
    uint32_t other_call = emit_skip(out, ALWAYS);
    emit_jump_to_stub(out, ALWAYS, stub);
    emit_landing(out, other_call);
}
