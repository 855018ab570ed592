#include "base/system/interrupted_instruction.h"

#include "base/system/addresses.h"

#if defined(__x86_64__)

enum { VEX_SHORT = 0xc5, VEX = 0xc4, EVEX = 0x62, ESCAPE = 0x0f };

/* The bits are those of a REX prefix. */
static void take_extension(struct instruction *it, unsigned bits)
{
    it->base_high = (bits & 1) * 8;
    it->index_high = (bits & 2) * 4;
    it->is_wide = bits & 8;
}

static void take_vector_prefix(struct instruction *it, unsigned form)
{
    static const uint8_t prefixes[] = {0, PREFIX_SHORT, PREFIX_SINGLE, PREFIX_DOUBLE};
    unsigned first = *it->next++;
    unsigned last = form == VEX_SHORT ? first : *it->next++;
    it->map = form == VEX_SHORT ? 1 : first & 7;
    take_extension(it, form == VEX_SHORT ? 0 : (~first >> 5 & 3) | (last >> 4 & 8));
    it->prefix = prefixes[last & 3];
    it->may_be_masked = form == EVEX;
    it->vector <<= form == EVEX ? *it->next++ >> 5 & 3 : last >> 2 & 1;
}

struct instruction instruction_at(const ucontext_t *context)
{
    enum { LOCK = 0xf0, SEGMENT = 0x26, SEGMENT_BITS = 0x18 };
    struct instruction it = {.next = (const uint8_t *)arch_context_registers(context).pc, .vector = 16};
    unsigned byte;
    for (;;) {
        byte = *it.next++;
        if (byte == PREFIX_SHORT || byte == PREFIX_DOUBLE || byte == PREFIX_SINGLE)
            it.prefix = byte;
        else if (byte >> 4 == 4)
            take_extension(&it, byte);
        else if (byte != LOCK && (byte & ~SEGMENT_BITS) != SEGMENT)
            break;
    }
    if (byte == VEX_SHORT || byte == VEX || byte == EVEX)
        take_vector_prefix(&it, byte);
    else if (byte == ESCAPE)
        it.map = *it.next == 0x38 || *it.next == 0x3a ? 2 + (*it.next++ == 0x3a) : 1;
    it.opcode = it.map ? *it.next++ : byte;
    return it;
}

static uintptr_t encoded_register(const ucontext_t *context, unsigned number)
{
    static const uint8_t dwarf[] = {0, 2, 1, 3, 7, 6, 4, 5};
    return arch_dwarf_register(context, number < 8 ? dwarf[number] : number);
}

uintptr_t instruction_address(const struct instruction *it, const ucontext_t *context)
{
    const uint8_t *code = it->next;
    enum { HAS_INDEX = 4, NO_INDEX = 4, NO_BASE = 5 };
    unsigned mode = *code >> 6;
    unsigned base = *code++ & 7;
    uintptr_t address = 0;
    if (mode != 3 && base == HAS_INDEX) {
        unsigned index = (*code >> 3 & 7) + it->index_high;
        address = index == NO_INDEX ? 0 : encoded_register(context, index) << (*code >> 6);
        base = *code++ & 7;
    } else if (mode == 0 && base == NO_BASE) {
        address = (uintptr_t)code + sizeof(int32_t);
    }
    int32_t offset = 0;
    if (mode == 2 || (mode == 0 && base == NO_BASE))
        __builtin_memcpy(&offset, code, sizeof offset);
    if (mode == 0 && base == NO_BASE)
        return address + offset;
    address += encoded_register(context, base + it->base_high);
    return address + (mode == 1   ? (intptr_t)(int8_t)*code * (intptr_t)(it->may_be_masked ? it->vector : 1)
                      : mode == 2 ? offset
                                  : 0);
}

static uintptr_t word_if_readable(uintptr_t address)
{
    return address % 8 == 0 && address_is_readable(address) ? *(const uintptr_t *)address : address;
}

uintptr_t instruction_refused_address(const ucontext_t *context)
{
    enum { LONGEST = 15, INDIRECT = 0xff, CALL = 2, JUMP = 4, RETURN = 0xc3, LEAVE = 0xc9 };
    const greg_t *saved = context->uc_mcontext.gregs;
    if (!address_is_readable(saved[REG_RIP]) || !address_is_readable(saved[REG_RIP] + LONGEST))
        return 0;
    struct instruction it = instruction_at(context);
    const uint8_t *code = it.next;
    uintptr_t address = instruction_address(&it, context);
    bool is_in_memory = *code >> 6 != 3;
    if (it.map)
        return is_in_memory && (address >> ADDRESS_BITS || (address % 64 && address_is_readable(address)))
                   ? address
                   : 0;
    switch (it.opcode) {
    case RETURN:
        address = word_if_readable(saved[REG_RSP]);
        break;
    case LEAVE:
        address = saved[REG_RBP];
        break;
    case 0xa4 ... 0xa7: /* movs, cmps */
        address = (uintptr_t)saved[REG_RSI] >> ADDRESS_BITS ? saved[REG_RSI] : saved[REG_RDI];
        break;
    case 0xaa ... 0xab: /* stos */
    case 0xae ... 0xaf: /* scas */
        address = saved[REG_RDI];
        break;
    case INDIRECT:
        if (is_in_memory && ((*code >> 3 & 7) == CALL || (*code >> 3 & 7) == JUMP))
            address = word_if_readable(address);
        break;
    case 0x00 ... 0x3b: /* arithmetic */
    case 0x63:
    case 0x69:
    case 0x6b:
    case 0x80 ... 0x8f: /* moves, and arithmetic with a constant */
    case 0xc0 ... 0xc1:
    case 0xc6 ... 0xc7:
    case 0xd0 ... 0xdf: /* shifts, x87 */
    case 0xf6 ... 0xf7:
    case 0xfe:
        break;
    default:
        return 0;
    }
    return address >> (ADDRESS_BITS - 1) ? address : 0;
}

bool instruction_stays_in_function(const ucontext_t *context)
{
    struct instruction it = instruction_at(context);
    switch (it.map << 8 | it.opcode) {
    case 0xff: /* only inc and dec */
        return (*it.next >> 3 & 7) < 2;
    case 0x50 ... 0x5f: /* push and pop */
    case 0x9c ... 0x9d:
    case 0xc2 ... 0xc3: /* ret, leave and int */
    case 0xc9 ... 0xcf:
    case 0xe8 ... 0xe9: /* call, and a jump that may be one */
    case 0x105:         /* syscall */
        return false;
    default:
        return true;
    }
}

#else

/* An emulator gives no address for one that no process can have. The base register is near enough. */
uintptr_t instruction_refused_address(const ucontext_t *context)
{
    uint32_t instruction = arch_faulting_transfer(context);
    uintptr_t base = instruction ? arch_dwarf_register(context, instruction >> 5 & 31) : 0;
    return base >> ADDRESS_BITS ? base : 0;
}

bool instruction_stays_in_function(const ucontext_t *context)
{
    (void)context;
    return false;
}

#endif
