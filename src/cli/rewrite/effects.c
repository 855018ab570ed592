#include "cli/rewrite/effects.h"

#include "cli/rewrite/access_tests.h"
#include "cli/rewrite/plt.h"

enum { LARGEST_SCALING = 8 };

#define SCALAR(name)                                                                                         \
    case ZYDIS_MNEMONIC_##name:                                                                              \
    case ZYDIS_MNEMONIC_V##name
#define BOTH_WIDTHS(name) SCALAR(name##SS) : SCALAR(name##SD)

static bool has_known_mask(const struct instruction *it)
{
    return it->operands[1].type == OPERAND_IMMEDIATE || it->has_constants;
}

enum effect effect_of(const struct instruction *it)
{
    /* clang-format off */
    switch (it->mnemonic) {
    case ZYDIS_MNEMONIC_MOV: case ZYDIS_MNEMONIC_MOVZX: case ZYDIS_MNEMONIC_MOVSX: case ZYDIS_MNEMONIC_MOVSXD:
    SCALAR(MOVD): SCALAR(MOVQ): BOTH_WIDTHS(MOV): SCALAR(MOVAPS): SCALAR(MOVAPD):
    SCALAR(MOVUPS): SCALAR(MOVUPD): SCALAR(MOVDQA): SCALAR(MOVDQU):
        return it->is_string ? OTHER : MOVE;
    SCALAR(CVTSI2SD): SCALAR(CVTSI2SS): SCALAR(CVTSS2SD): SCALAR(CVTSD2SS): SCALAR(CVTTSD2SI): SCALAR(CVTTSS2SI):
    BOTH_WIDTHS(SQRT):
        return CONVERT;
    case ZYDIS_MNEMONIC_ADD: case ZYDIS_MNEMONIC_SUB: case ZYDIS_MNEMONIC_XOR: case ZYDIS_MNEMONIC_INC:
    case ZYDIS_MNEMONIC_DEC: case ZYDIS_MNEMONIC_NEG: case ZYDIS_MNEMONIC_NOT: case ZYDIS_MNEMONIC_LEA:
    SCALAR(PADDD): SCALAR(PADDQ): SCALAR(PSUBD): SCALAR(PSUBQ):
        return ARITHMETIC;
    SCALAR(MOVHLPS): SCALAR(PSHUFD): SCALAR(PEXTRD): SCALAR(PEXTRQ):
        return TAKE_LANE;
    case ZYDIS_MNEMONIC_IMUL:
        return it->operands[1].type ? ARITHMETIC : OTHER;
    BOTH_WIDTHS(ADD): BOTH_WIDTHS(SUB): BOTH_WIDTHS(MUL): BOTH_WIDTHS(DIV): BOTH_WIDTHS(MIN): BOTH_WIDTHS(MAX):
        return FLOATING;
    case ZYDIS_MNEMONIC_DIV: case ZYDIS_MNEMONIC_IDIV:
        return it->operands[0].size >= UNSET_WORD ? DIVIDE : OTHER;
    case ZYDIS_MNEMONIC_BSWAP: case ZYDIS_MNEMONIC_ROL: case ZYDIS_MNEMONIC_ROR:
        return it->operands[1].type == OPERAND_REGISTER ? OTHER : ROTATE;
    SCALAR(ANDPS): SCALAR(ANDPD): SCALAR(PAND):
        return MASK_VECTOR;
    BOTH_WIDTHS(COMI): BOTH_WIDTHS(UCOMI):
        return COMPARE_FLOATS;
    case ZYDIS_MNEMONIC_CMP:
        return COMPARE;
    case ZYDIS_MNEMONIC_TEST:
        return has_known_mask(it) ? MASK
               : it->operands[0].type == OPERAND_REGISTER && it->operands[0].number == it->operands[1].number ? COMPARE : OTHER;
    case ZYDIS_MNEMONIC_AND:
        return has_known_mask(it) ? MASK : COMBINE;
    case ZYDIS_MNEMONIC_OR: case ZYDIS_MNEMONIC_BTS: case ZYDIS_MNEMONIC_BTR: case ZYDIS_MNEMONIC_ANDN:
    SCALAR(ORPS): SCALAR(ORPD): SCALAR(ANDNPS): SCALAR(ANDNPD): SCALAR(POR): SCALAR(PANDN):
    case ZYDIS_MNEMONIC_VPORD: case ZYDIS_MNEMONIC_VPORQ: case ZYDIS_MNEMONIC_VPANDD: case ZYDIS_MNEMONIC_VPANDQ:
    case ZYDIS_MNEMONIC_VPTERNLOGD: case ZYDIS_MNEMONIC_VPTERNLOGQ:
        return COMBINE;
    case ZYDIS_MNEMONIC_SHR: case ZYDIS_MNEMONIC_SAR:
        return it->operands[1].type == OPERAND_IMMEDIATE ? SHIFT_RIGHT : OTHER;
    case ZYDIS_MNEMONIC_SHL:
        return it->operands[1].type == OPERAND_IMMEDIATE && it->immediate <= LARGEST_SCALING ? SHIFT_LEFT : OTHER;
    default:
        return it->sets_by_condition ? SET : it->moves_by_condition ? CHOOSE : OTHER;
    }
    /* clang-format on */
}

bool instruction_moves(const struct instruction *it)
{
    return effect_of(it) == MOVE;
}

bool instruction_compares(const struct instruction *it)
{
    enum effect effect = effect_of(it);
    return effect == COMPARE || effect == COMPARE_FLOATS ||
           (effect == MASK && it->mnemonic == ZYDIS_MNEMONIC_TEST);
}

const struct operand *instruction_source(const struct instruction *it)
{
    return &it->operands[it->operands[2].type ? 2 : 1];
}

/* The instruction shortly before that has given this register its value, if that is a constant. */
static const struct instruction *constant_in(const struct image *image, const struct instruction *it,
                                             const struct operand *operand)
{
    enum { FARTHEST = 6 };
    uint32_t wanted = operand->type == OPERAND_REGISTER ? register_bit(operand->number) : 0;
    for (int back = 0; wanted && back < FARTHEST && !begins_block(image, it); back++) {
        if (!((--it)->writes & wanted))
            continue;
        bool is_constant = it->mnemonic == ZYDIS_MNEMONIC_LEA || operand->number >= FIRST_VECTOR
                               ? it->relative_field
                               : it->operands[1].type == OPERAND_IMMEDIATE;
        return is_constant && it->replaces & wanted &&
                       (instruction_moves(it) || it->mnemonic == ZYDIS_MNEMONIC_LEA)
                   ? it
                   : NULL;
    }
    return NULL;
}

void instruction_find_constants(const struct image *image, struct instruction *it)
{
    enum effect effect = effect_of(it);
    bool is_mask = (it->mnemonic == ZYDIS_MNEMONIC_AND || it->mnemonic == ZYDIS_MNEMONIC_TEST) &&
                   effect != COMPARE && effect != MASK;
    if (!is_mask && effect != MASK_VECTOR && effect != CHOOSE)
        return;
    const struct instruction *first = constant_in(image, it, instruction_source(it) - 1);
    const struct instruction *second = constant_in(image, it, instruction_source(it));
    const struct instruction *either = second ? second : first;
    if (effect == CHOOSE) {
        it->has_constants = first && second;
    } else if (effect == MASK_VECTOR) {
        it->has_constants = either || it->relative_field;
    } else if (either && !either->relative_field) {
        it->has_constants = true;
        it->immediate = (int64_t)(either->immediate & bits_of(either->operands[0].size));
    }
}

/* The low half tells of a wider number too. */
void instruction_find_used_arguments(const struct image *image, struct instruction *it)
{
    bool leaves = it->flow == FLOW_CALL || it->flow == FLOW_INDIRECT_JUMP ||
                  (it->flow == FLOW_JUMP && !it->destination);
    uint64_t callee = leaves && it->target >= 0 ? callee_of(image, it) : 0;
    it->prints_arguments = callee == IMPORT_THAT_PRINTS;
    if (callee == IMPORT_THAT_TESTS_FIRST || callee == IMPORT_THAT_TESTS_SECOND)
        it->tested_argument = (struct operand){OPERAND_REGISTER, UNSET_WORD,
                                               callee == IMPORT_THAT_TESTS_FIRST ? RDI : RSI, false};
}
