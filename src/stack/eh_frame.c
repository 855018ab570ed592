#include "stack/eh_frame.h"

#include "base/dwarf/frame_entry.h"
#include "base/system/arch.h"

enum instruction {
    NOP,
    SET_LOC,
    ADVANCE_LOC1,
    ADVANCE_LOC2,
    ADVANCE_LOC4,
    OFFSET_EXTENDED,
    RESTORE_EXTENDED,
    UNDEFINED,
    SAME_VALUE,
    REGISTER,
    REMEMBER_STATE,
    RESTORE_STATE,
    DEF_CFA,
    DEF_CFA_REGISTER,
    DEF_CFA_OFFSET,
    DEF_CFA_EXPRESSION,
    EXPRESSION,
    OFFSET_EXTENDED_SF,
    DEF_CFA_SF,
    DEF_CFA_OFFSET_SF,
    VAL_OFFSET,
    VAL_OFFSET_SF,
    VAL_EXPRESSION,
    NEGATE_RA_STATE = 0x2d,
    GNU_ARGS_SIZE,
    ADVANCE_LOC = 0x40, /* these three carry an operand in their low bits */
    OFFSET = 0x80,
    RESTORE = 0xc0,
};

enum { OP_DEREF = 0x06, OP_BREG0 = 0x70, MOST_REMEMBERED = 6 };

struct machine {
    const struct common_entry *common;
    uintptr_t location;
    struct frame_row row, initial, remembered[MOST_REMEMBERED];
    unsigned remembered_count;
};

static void set_saved(struct machine *machine, uint64_t number, enum save_rule rule, uint64_t offset)
{
    struct frame_row *row = &machine->row;
    struct saved_register saved = {rule, (int32_t)offset};
    if (number == DWARF_FP)
        row->fp = saved;
    else if (number == machine->common->return_register)
        row->return_address = saved;
    if (rule == SAVE_AT_BASE && saved.offset < 0) {
        int32_t end = saved.offset + (int32_t)sizeof(uintptr_t);
        row->saves_end = !row->saves_begin || end > row->saves_end ? end : row->saves_end;
        row->saves_begin = saved.offset < row->saves_begin ? saved.offset : row->saves_begin;
    }
}

static void restore_saved(struct machine *machine, uint64_t number)
{
    if (number == DWARF_FP)
        machine->row.fp = machine->initial.fp;
    else if (number == machine->common->return_register)
        machine->row.return_address = machine->initial.return_address;
}

static void take_base_register(struct frame_row *row, uint64_t number)
{
    row->base = number == DWARF_SP ? BASE_FROM_SP : number == DWARF_FP ? BASE_FROM_FP : BASE_COMPUTED;
    row->base_register = smaller(number, UINT8_MAX);
    row->base_expression = 0;
}

/* The only expressions that compilers write for a frame: fp plus an offset, perhaps loaded. */
static bool read_fp_expression(struct reader *code, bool loaded, uint64_t *offset)
{
    struct reader expression = read_block(code, read_leb(code, false));
    bool from_fp = read_unsigned(&expression, 1) == OP_BREG0 + DWARF_FP;
    *offset = read_leb(&expression, true);
    return from_fp && (!loaded || read_unsigned(&expression, 1) == OP_DEREF) &&
           expression.at == expression.end;
}

static void run_base_instruction(struct machine *machine, unsigned instruction, struct reader *code)
{
    struct frame_row *row = &machine->row;
    uint64_t offset = row->base_offset;
    if (instruction == DEF_CFA_EXPRESSION) {
        row->base_expression = code->at;
        row->base = read_fp_expression(code, true, &offset) ? BASE_LOADED_FROM_FP : BASE_COMPUTED;
        offset = row->base == BASE_COMPUTED ? 0 : offset;
    }
    if (instruction == DEF_CFA || instruction == DEF_CFA_SF || instruction == DEF_CFA_REGISTER)
        take_base_register(row, read_leb(code, false));
    if (instruction == DEF_CFA || instruction == DEF_CFA_OFFSET)
        offset = read_leb(code, false);
    if (instruction == DEF_CFA_SF || instruction == DEF_CFA_OFFSET_SF)
        offset = read_leb(code, true) * machine->common->data_unit;
    row->base_offset = (int32_t)offset;
}

static void run_register_instruction(struct machine *machine, unsigned instruction, uint64_t number,
                                     struct reader *code)
{
    uint64_t offset = 0;
    enum save_rule rule = SAVE_LOST;
    if (instruction == RESTORE || instruction == RESTORE_EXTENDED) {
        restore_saved(machine, number);
        return;
    }
    if (instruction == OFFSET || instruction == OFFSET_EXTENDED || instruction == OFFSET_EXTENDED_SF) {
        offset = read_leb(code, instruction == OFFSET_EXTENDED_SF) * machine->common->data_unit;
        rule = SAVE_AT_BASE;
    } else if (instruction == EXPRESSION || instruction == VAL_EXPRESSION) {
        if (read_fp_expression(code, false, &offset) && instruction == EXPRESSION)
            rule = SAVE_AT_FP;
    } else if (instruction == SAME_VALUE) {
        rule = SAVE_UNCHANGED;
    } else if (instruction != UNDEFINED) {
        read_leb(code, false);
    }
    set_saved(machine, number, rule, offset);
}

static bool run_instruction(struct machine *machine, struct reader *code)
{
    unsigned byte = read_unsigned(code, 1);
    unsigned instruction = byte >= ADVANCE_LOC ? byte & RESTORE : byte;
    unsigned operand = byte - instruction;
    switch (instruction) {
    case NOP:
    case NEGATE_RA_STATE:
        return true;
    case GNU_ARGS_SIZE:
        read_leb(code, false);
        return true;
    case SET_LOC:
        machine->location = read_encoded(code, machine->common->address_encoding);
        return true;
    case ADVANCE_LOC1:
    case ADVANCE_LOC2:
    case ADVANCE_LOC4:
        operand = read_unsigned(code, 1U << (instruction - ADVANCE_LOC1));
        __attribute__((fallthrough));
    case ADVANCE_LOC:
        machine->location += operand * machine->common->code_unit;
        return true;
    case REMEMBER_STATE:
        if (machine->remembered_count == MOST_REMEMBERED)
            return false;
        machine->remembered[machine->remembered_count++] = machine->row;
        return true;
    case RESTORE_STATE:
        if (!machine->remembered_count)
            return false;
        machine->row = machine->remembered[--machine->remembered_count];
        return true;
    case DEF_CFA ... DEF_CFA_EXPRESSION:
    case DEF_CFA_SF:
    case DEF_CFA_OFFSET_SF:
        run_base_instruction(machine, instruction, code);
        return true;
    case OFFSET_EXTENDED ... REGISTER:
    case EXPRESSION:
    case OFFSET_EXTENDED_SF:
    case VAL_OFFSET ... VAL_EXPRESSION:
        operand = read_leb(code, false);
        __attribute__((fallthrough));
    case OFFSET:
    case RESTORE:
        run_register_instruction(machine, instruction, operand, code);
        return true;
    default:
        return false;
    }
}

static bool run(struct machine *machine, struct reader code, uintptr_t pc)
{
    while (code.at < code.end && machine->location <= pc)
        if (!run_instruction(machine, &code))
            return false;
    return !code.failed;
}

/* The last entry that starts at or before `pc`. */
static uintptr_t find_entry(struct range bounds, uintptr_t header, uintptr_t pc)
{
    size_t count;
    const entry_index_row *rows = entry_index(bounds, header, &count);
    if (!count)
        return 0;
    while (count > 1) {
        size_t half = count / 2;
        if (header + rows[half][0] <= pc)
            rows += half;
        count -= half;
    }
    return header + rows[0][1];
}

uintptr_t eh_frame_find(struct range bounds, uintptr_t header, uintptr_t pc, struct frame_row *row)
{
    struct frame_entry entry;
    if (!entry_read(bounds, find_entry(bounds, header, pc), &entry) || pc - entry.function >= entry.length)
        return 0;
    if (entry.common.is_signal) {
        *row = (struct frame_row){.base = BASE_SIGNAL};
        return entry.function;
    }
    struct machine machine = {.common = &entry.common, .location = entry.function};
    if (!run(&machine, entry.common.instructions, pc))
        return 0;
    machine.initial = machine.row;
    if (!run(&machine, entry.instructions, pc))
        return 0;
    *row = machine.row;
    return entry.function;
}
