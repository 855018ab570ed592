#include "cli/rewrite/instruction.h"

#include "cli/common/xalloc.h"

#include <stdlib.h>
#include <string.h>

enum { WIDEST_ACCESS = 64 };

static uint8_t number_of(ZydisRegister name)
{
    static uint8_t numbers_plus_one[ZYDIS_REGISTER_MAX_VALUE + 1];
    if (!numbers_plus_one[name]) {
        ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
        ZydisRegisterClass class = ZydisRegisterGetClass(whole);
        unsigned number = class == ZYDIS_REGCLASS_GPR64 ? (unsigned)ZydisRegisterGetId(whole)
                          : class == ZYDIS_REGCLASS_ZMM ? FIRST_VECTOR + (unsigned)ZydisRegisterGetId(whole)
                                                        : TRACKED_REGISTERS;
        numbers_plus_one[name] = number + 1;
    }
    return numbers_plus_one[name] <= TRACKED_REGISTERS ? numbers_plus_one[name] - 1 : NO_REGISTER;
}

/* Hints touch nothing, masks may spare any byte, and a bit's number may lead far from the operand. */
static bool touches_whole_operand(const ZydisDecodedInstruction *decoded, const ZydisDecodedOperand *operands)
{
    switch (decoded->mnemonic) {
    case ZYDIS_MNEMONIC_NOP:
    case ZYDIS_MNEMONIC_UD0:
    case ZYDIS_MNEMONIC_UD1:
    case ZYDIS_MNEMONIC_CLFLUSH:
    case ZYDIS_MNEMONIC_CLFLUSHOPT:
    case ZYDIS_MNEMONIC_CLWB:
    case ZYDIS_MNEMONIC_CLDEMOTE:
    case ZYDIS_MNEMONIC_VMASKMOVPS:
    case ZYDIS_MNEMONIC_VMASKMOVPD:
    case ZYDIS_MNEMONIC_VPMASKMOVD:
    case ZYDIS_MNEMONIC_VPMASKMOVQ:
        return false;
    case ZYDIS_MNEMONIC_BT:
    case ZYDIS_MNEMONIC_BTC:
    case ZYDIS_MNEMONIC_BTR:
    case ZYDIS_MNEMONIC_BTS:
        return operands[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE;
    default:
        return decoded->avx.mask.reg <= ZYDIS_REGISTER_K0 &&
               decoded->meta.category != ZYDIS_CATEGORY_PREFETCH &&
               decoded->meta.category != ZYDIS_CATEGORY_PREFETCHWT1 &&
               decoded->meta.category != ZYDIS_CATEGORY_MPX &&
               decoded->meta.category != ZYDIS_CATEGORY_AMX_TILE;
    }
}

static void describe_memory(struct instruction *it, const ZydisDecodedInstruction *decoded,
                            const ZydisDecodedOperand *operands, const ZydisDecodedOperand *operand)
{
    if (operand->mem.base == ZYDIS_REGISTER_RIP) {
        it->relative_field = decoded->raw.disp.offset;
        it->target = instruction_end(it) + operand->mem.disp.value;
        return;
    }
    it->is_implausible |= operand->mem.base == ZYDIS_REGISTER_EIP;
    if (decoded->address_width != 64 || operand->mem.type == ZYDIS_MEMOP_TYPE_VSIB ||
        operand->mem.segment == ZYDIS_REGISTER_FS || operand->mem.segment == ZYDIS_REGISTER_GS) {
        it->is_thread_local = operand->mem.segment == ZYDIS_REGISTER_FS;
        it->is_implausible |= it->flow == FLOW_INDIRECT_JUMP;
        return;
    }
    it->address = (struct address){number_of(operand->mem.base), number_of(operand->mem.index),
                                   operand->mem.scale, (int32_t)operand->mem.disp.value};
    if (operand->mem.type == ZYDIS_MEMOP_TYPE_MEM && operand->size / 8 <= WIDEST_ACCESS &&
        it->address.base != NO_REGISTER && touches_whole_operand(decoded, operands))
        it->access_size = operand->size / 8;
}

static void describe_operand(struct instruction *it, const ZydisDecodedInstruction *decoded,
                             const ZydisDecodedOperand *operands, size_t index)
{
    const ZydisDecodedOperand *operand = &operands[index];
    struct operand described = {.size = smaller(operand->size / 8, UINT8_MAX), .number = NO_REGISTER};
    bool is_read = operand->actions & ZYDIS_OPERAND_ACTION_MASK_READ;
    bool is_written = operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE;
    bool is_visible = index < decoded->operand_count_visible;
    if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER) {
        described.type = OPERAND_REGISTER;
        described.number = number_of(operand->reg.value);
        described.is_high_byte =
            operand->reg.value >= ZYDIS_REGISTER_AH && operand->reg.value <= ZYDIS_REGISTER_BH;
        it->reads |= is_read ? register_bit(described.number) : 0;
        it->writes |= is_written ? register_bit(described.number) : 0;
        if (operand->actions & ZYDIS_OPERAND_ACTION_WRITE && described.size >= 4 && is_visible)
            it->replaces |= register_bit(described.number);
    } else if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY) {
        described.type = OPERAND_MEMORY;
        it->reads |= register_bit(number_of(operand->mem.base)) | register_bit(number_of(operand->mem.index));
        it->loads |= is_read && operand->mem.type != ZYDIS_MEMOP_TYPE_AGEN;
        it->stores |= is_written;
        if (is_visible)
            describe_memory(it, decoded, operands, operand);
    } else if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE) {
        described.type = OPERAND_IMMEDIATE;
        it->immediate = operand->imm.value.s;
        if (operand->imm.is_relative)
            it->target = instruction_end(it) + it->immediate;
    }
    if (is_visible && index < COUNT_OF(it->operands))
        it->operands[index] = described;
}

static enum flow flow_of(const ZydisDecodedInstruction *decoded, const ZydisDecodedOperand *operands)
{
    switch (decoded->meta.category) {
    case ZYDIS_CATEGORY_CALL:
        return FLOW_CALL;
    case ZYDIS_CATEGORY_RET:
        return FLOW_RETURN;
    case ZYDIS_CATEGORY_UNCOND_BR:
        return decoded->mnemonic != ZYDIS_MNEMONIC_JMP            ? FLOW_ONWARD
               : operands[0].type == ZYDIS_OPERAND_TYPE_IMMEDIATE ? FLOW_JUMP
                                                                  : FLOW_INDIRECT_JUMP;
    case ZYDIS_CATEGORY_COND_BR:
        return decoded->mnemonic == ZYDIS_MNEMONIC_XEND ? FLOW_ONWARD
               : (decoded->opcode & 0xfc) == 0xe0       ? FLOW_LOOP
                                                        : FLOW_BRANCH;
    default:
        return decoded->mnemonic == ZYDIS_MNEMONIC_UD2 || decoded->mnemonic == ZYDIS_MNEMONIC_UD1 ||
                       decoded->mnemonic == ZYDIS_MNEMONIC_HLT
                   ? FLOW_STOP
                   : FLOW_ONWARD;
    }
}

static void describe_effects(struct instruction *it, const ZydisDecodedInstruction *decoded)
{
    ZydisInstructionCategory category = decoded->meta.category;
    const ZydisAccessedFlags *flags = decoded->cpu_flags;
    if (flags) {
        it->tests_flags = flags->tested & STATUS_FLAGS;
        it->changes_flags = (flags->modified | flags->set_0 | flags->set_1 | flags->undefined) & STATUS_FLAGS;
    }
    /* With a count of 0, these keep the flags. */
    bool is_shift = category == ZYDIS_CATEGORY_SHIFT || category == ZYDIS_CATEGORY_ROTATE;
    if (!it->repeat_prefix &&
        (!is_shift || (it->operands[1].type == OPERAND_IMMEDIATE && it->immediate & 31)))
        it->replaces_flags = it->changes_flags;
    /* With a source of 0, these keep the destination, and code relies on it. */
    if (it->mnemonic == ZYDIS_MNEMONIC_BSF || it->mnemonic == ZYDIS_MNEMONIC_BSR)
        it->replaces = 0;
    if (it->mnemonic == ZYDIS_MNEMONIC_XOR && it->operands[0].size >= 4 &&
        operand_is_register(&it->operands[0], it->operands[1].number)) {
        it->replaces = it->writes;
        it->reads = 0;
    }
    /* The kernel, a debugger or a client request may look at anything. */
    bool is_request = it->mnemonic == ZYDIS_MNEMONIC_XCHG && it->operands[0].size == 8;
    if (category == ZYDIS_CATEGORY_SYSCALL || category == ZYDIS_CATEGORY_INTERRUPT || is_request) {
        it->is_barrier = true;
        it->reads = UINT32_MAX;
        it->replaces_flags = 0;
    }
}

/* gcc's retpoline stands for a jump through a register: `call 1f; pause; lfence; jmp; 1: mov [rsp], reg;
 * ret`. */
static void see_through_retpoline(struct instruction *it, const struct image *image)
{
    enum { SIZE = 17, REGISTER_PREFIX = 12, REGISTER_BYTE = 14 };
    static const uint8_t shape[SIZE] = {0xe8, 7,    0,    0,    0,    0xf3, 0x90, 0x0f, 0xae,
                                        0xe8, 0xeb, 0xf9, 0x48, 0x89, 0x04, 0x24, 0xc3};
    if (!image_in_text(image, it->target) || !image_in_text(image, it->target + SIZE - 1))
        return;
    uint8_t found[SIZE];
    memcpy(found, image->memory + it->target, SIZE);
    unsigned number = (found[REGISTER_PREFIX] & 4) << 1 | (found[REGISTER_BYTE] >> 3 & 7);
    found[REGISTER_PREFIX] &= ~4;
    found[REGISTER_BYTE] &= ~(7 << 3);
    if (memcmp(found, shape, SIZE) != 0)
        return;
    it->flow = FLOW_INDIRECT_JUMP;
    it->target = -1;
    it->operands[0] = (struct operand){.type = OPERAND_REGISTER, .size = 8, .number = number};
}

static bool decode(const struct image *image, uint32_t at, uint32_t end, struct instruction *it)
{
    ZydisDecoder decoder;
    ZydisDecoderContext context;
    ZydisDecodedInstruction decoded;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    const uint8_t *bytes = image->memory + at;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    if (ZYAN_FAILED(ZydisDecoderDecodeInstruction(&decoder, &context, bytes, end - at, &decoded)) ||
        ZYAN_FAILED(
            ZydisDecoderDecodeOperands(&decoder, &context, &decoded, operands, decoded.operand_count)))
        return false;
    ZydisInstructionCategory category = decoded.meta.category;
    *it = (struct instruction){
        .at = at,
        .length = decoded.length,
        .flow = flow_of(&decoded, operands),
        .condition = decoded.opcode & 15,
        .target = -1,
        .mnemonic = decoded.mnemonic,
        .address = {NO_REGISTER, NO_REGISTER, 0, 0},
        .is_string = category == ZYDIS_CATEGORY_STRINGOP && decoded.address_width == 64 &&
                     !(decoded.attributes & (ZYDIS_ATTRIB_HAS_SEGMENT_FS | ZYDIS_ATTRIB_HAS_SEGMENT_GS)),
        .sets_by_condition = category == ZYDIS_CATEGORY_SETCC,
        .moves_by_condition = category == ZYDIS_CATEGORY_CMOV,
        .is_padding = decoded.mnemonic == ZYDIS_MNEMONIC_NOP || decoded.mnemonic == ZYDIS_MNEMONIC_INT3,
        .is_implausible =
            (decoded.attributes & ZYDIS_ATTRIB_IS_PRIVILEGED && decoded.mnemonic != ZYDIS_MNEMONIC_HLT) ||
            category == ZYDIS_CATEGORY_IOSTRINGOP || decoded.meta.branch_type == ZYDIS_BRANCH_TYPE_FAR ||
            decoded.mnemonic == ZYDIS_MNEMONIC_XBEGIN,
    };
    if (category == ZYDIS_CATEGORY_STRINGOP) {
        it->repeat_prefix = decoded.attributes & ZYDIS_ATTRIB_HAS_REPNE ? PREFIX_REPEAT_UNEQUAL
                            : decoded.attributes & (ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE)
                                ? PREFIX_REPEAT
                                : 0;
        it->immediate = decoded.operand_width / 8;
        it->condition = decoded.opcode & ~1;
    }
    for (size_t i = 0; i < decoded.operand_count; i++)
        describe_operand(it, &decoded, operands, i);
    describe_effects(it, &decoded);
    return true;
}

/* Of a direct call or jump with no prefix; else 0. */
static size_t opcode_size_of_transfer(const uint8_t *bytes)
{
    if (bytes[0] == 0x0f)
        return bytes[1] >> 4 == 8 ? 2 : 0;
    return bytes[0] == OPCODE_CALL || bytes[0] == OPCODE_JUMP || bytes[0] == OPCODE_SHORT_JUMP ||
           bytes[0] >> 4 == 7;
}

/* Compilers repeat themselves, and decoding is the larger part of rewriting. No instruction begins with
 * another, so the same bytes are the same instruction. */
static bool decode_or_recall(const struct image *image, uint32_t at, uint32_t end, struct instruction *it)
{
    enum { RECENT_LOG = 12 };
    static struct {
        uint8_t bytes[ZYDIS_MAX_INSTRUCTION_LENGTH];
        struct instruction it;
    } recent[1 << RECENT_LOG];
    const uint8_t *bytes = image->memory + at;
    if (image->end - at < ZYDIS_MAX_INSTRUCTION_LENGTH)
        return decode(image, at, end, it);
    size_t opcode_size = opcode_size_of_transfer(bytes);
    uint32_t first;
    memcpy(&first, bytes, sizeof first);
    __auto_type known =
        &recent[hash_step(0, opcode_size ? first % (1U << 8 * opcode_size) : first) >> (64 - RECENT_LOG)];
    size_t same = 0, compared = opcode_size ? opcode_size : known->it.length;
    while (same < compared && bytes[same] == known->bytes[same])
        same++;
    if (same < compared || !known->it.length || known->it.length > end - at) {
        if (!decode(image, at, end, it))
            return false;
        memcpy(known->bytes, bytes, sizeof known->bytes);
        known->it = *it;
        return true;
    }
    *it = known->it;
    it->at = at;
    if (opcode_size) {
        int32_t offset;
        memcpy(&offset, bytes + opcode_size, sizeof offset);
        it->immediate = it->length == SHORT_JUMP_SIZE ? (int8_t)offset : offset;
        it->target = instruction_end(it) + it->immediate;
    } else if (it->relative_field || instruction_jumps_directly(it) || instruction_calls_directly(it)) {
        it->target += (int64_t)at - known->it.at;
    }
    return true;
}

bool listing_decode(struct listing *listing, const struct image *image, const struct function *function)
{
    bool is_whole = true;
    listing->count = 0;
    for (uint32_t at = function->start; at < function->end;) {
        if (listing->count == listing->capacity) {
            listing->capacity = larger(2 * listing->capacity, 256);
            listing->items = needed(reallocarray(listing->items, listing->capacity, sizeof *listing->items));
        }
        struct instruction *it = &listing->items[listing->count];
        if (decode_or_recall(image, at, function->end, it)) {
            if (it->flow == FLOW_JUMP)
                see_through_retpoline(it, image);
            is_whole &= !it->is_implausible;
            at += it->length;
            listing->count++;
        } else {
            is_whole = false;
            at++;
        }
    }
    EACH_INSTRUCTION(it, listing)
        it->destination = instruction_jumps_directly(it) ? listing_find(listing, it->target) : NULL;
    return is_whole;
}

struct instruction *listing_find(const struct listing *listing, int64_t address)
{
    struct instruction *first = listing->items;
    size_t count = listing->count;
    while (count > 1) {
        size_t half = count / 2;
        if (first[half].at <= address)
            first += half;
        count -= half;
    }
    return count && first->at == address ? first : NULL;
}
