#include "stack/copies.h"

#include "stack/module.h"

typedef int32_t __attribute__((aligned(1), may_alias)) unaligned_offset;

static struct copy copies[MOST_MODULES] SPARSE;
static size_t copy_count;

EXPORT const void *const ck_debugger_copies[] = {copies, &copy_count};

struct copy *copies_add(const struct copy_header *header, uintptr_t bias)
{
    struct copy *copy = copies;
    while (copy < copies + copy_count && copy->memory.end)
        copy++;
    if (copy == copies + MOST_MODULES)
        return NULL;
    *copy = (struct copy){{(uintptr_t)header, 0},
                          {bias + header->text, bias + header->text_end},
                          bias,
                          (uintptr_t)header + header->stubs,
                          (uintptr_t)header + header->rows,
                          header->row_count,
                          false};
    store_release(&copy->memory.end, (uintptr_t)header + header->size);
    store_release(&copy_count, larger(copy_count, copy - copies + 1));
    return copy;
}

void copies_remove(struct copy *copy)
{
    store_release(&copy->memory.end, 0);
}

static const struct copy *copy_at(uintptr_t address)
{
    for (const struct copy *copy = copies + load_acquire(&copy_count); copy-- > copies;)
        if (load_acquire(&copy->memory.end) &&
            (range_holds(copy->memory, address) || range_holds(copy->text, address)))
            return copy;
    return NULL;
}

static const struct row *row_at(const struct copy_header *header, uint32_t offset)
{
    const struct row *row = COPY_PART(struct row, header, rows);
    for (size_t count = header->row_count; count > 1;) {
        size_t half = count / 2;
        if (row[half].copy <= offset)
            row += half;
        count -= half;
    }
    return row;
}

/* 0 unless a plain jump lies there. */
static uintptr_t jump_target(uintptr_t at)
{
    uint8_t opcode = *(const uint8_t *)at;
    if (opcode == OPCODE_SHORT_JUMP)
        return at + SHORT_JUMP_SIZE + *(const int8_t *)(at + 1);
    return opcode == OPCODE_JUMP ? at + NEAR_JUMP_SIZE + *(const unaligned_offset *)(at + 1) : 0;
}

static void locate_in_stub(const struct copy *copy, uintptr_t pc, struct copy_position *position)
{
    enum { FIRST_BYTE_OF_CALL = 0xff };
    bool has_skipped = *(const uint8_t *)pc == FIRST_BYTE_OF_CALL;
    uintptr_t stub = pc - (has_skipped ? STUB_CALL_AT : 0);
    const struct stub_tail *tail = (const struct stub_tail *)(stub + STUB_TAIL_AT);
    *position = (struct copy_position){.original = copy->bias + tail->original,
                                       .restart = stub,
                                       .kind = ROW_REPLACED,
                                       .skips = has_skipped ? SKIPS_RED_ZONE : 0,
                                       .is_in_stub = true};
}

static void locate_in_shortcut(const struct copy *copy, struct copy_position *position)
{
    uintptr_t target = position->end + ((const unaligned_offset *)position->end)[-1];
    struct copy_position there = {.original = target};
    if (range_holds(copy->memory, target))
        locate_in_stub(copy, target, &there);
    position->original = there.original;
    position->restart = target;
}

bool copies_locate(uintptr_t pc, struct copy_position *position)
{
    const struct copy *copy = pc ? copy_at(pc) : NULL;
    if (!copy)
        return false;
    /* The jump into the copy may lie in bytes that it has borrowed, whose rules for unwinding are others. */
    if (!range_holds(copy->memory, pc))
        return range_holds(copy->memory, jump_target(pc)) && copies_locate(jump_target(pc), position);
    const struct copy_header *header = copy_header_of(copy);
    uint32_t offset = pc - copy->memory.begin;
    const struct row *row = offset < header->stubs ? row_at(header, offset) : NULL;
    if ((!row || row->kind == ROW_PASSING) && jump_target(pc)) {
        if (!copies_locate(jump_target(pc), position))
            *position = (struct copy_position){.original = jump_target(pc), .restart = jump_target(pc)};
    } else if (!row) {
        locate_in_stub(copy, pc, position);
    } else if (row->kind == ROW_COPIED) {
        *position = (struct copy_position){.original = copy->bias + row->original + (offset - row->copy),
                                           .restart = pc};
    } else {
        const struct row *first = row, *next = row + 1;
        while (first->continues)
            first--;
        while (next->continues)
            next++;
        *position = (struct copy_position){copy->bias + row->original,
                                           copy->memory.begin + first->copy,
                                           copy->memory.begin + next->copy,
                                           row->kind,
                                           row->skips,
                                           row->pushed,
                                           false};
        if (row->kind == ROW_SHORTCUT)
            locate_in_shortcut(copy, position);
    }
    return true;
}

uintptr_t copies_way_to(uintptr_t original)
{
    const struct copy *copy = copy_at(original);
    if (!copy || !range_holds(copy->text, original) || load_acquire(&copy->is_withdrawn))
        return original;
    const struct copy_header *header = copy_header_of(copy);
    size_t bit = original - copy->text.begin;
    if (!(COPY_PART(uint8_t, header, bitmap)[bit / 8] >> bit % 8 & 1))
        return original;
    return copy->memory.begin +
           rows_find_copy(COPY_PART(struct row, header, rows), header->row_count, original - copy->bias);
}

uintptr_t copies_copy_of(uintptr_t function)
{
    enum { PADDING = 0xcc };
    const struct copy *copy = copy_at(function);
    const struct copy_header *header = copy ? copy_header_of(copy) : NULL;
    for (size_t i = 0; header && i + 1 < header->row_count; i++) {
        const struct row *row = COPY_PART(struct row, header, rows) + i;
        const uint8_t *code = (const uint8_t *)header + row->copy;
        /* The end of the function before has a row with this address too, which is empty or padding. */
        if (copy->bias + row->original == function && row->kind != ROW_AFTER && row->kind != ROW_SHORTCUT &&
            row[1].copy > row->copy && *code != PADDING)
            return (uintptr_t)code;
    }
    return 0;
}

bool copies_are_withdrawn_at(uintptr_t address)
{
    const struct copy *copy = copy_at(address);
    return copy && load_acquire(&copy->is_withdrawn);
}

struct registers copies_original_registers(const ucontext_t *context)
{
    struct registers registers = arch_context_registers(context);
    struct copy_position position;
    if (copies_locate(registers.pc, &position)) {
        registers.pc = position.original;
        registers.sp += skipped_bytes(position.skips) + position.pushed * sizeof(uint64_t);
    }
    return registers;
}

bool copies_overlap_text(struct range range)
{
    for (const struct copy *copy = copies + load_acquire(&copy_count); copy-- > copies;)
        if (load_acquire(&copy->memory.end) && copy_text_overlaps(copy, range))
            return true;
    return false;
}

int64_t copies_end_of_large(uintptr_t bias)
{
    int64_t highest = INT64_MIN;
    for (const struct copy *copy = copies; copy < copies + copy_count; copy++) {
        int64_t end = (int64_t)(copy->memory.end - bias);
        if (copy->memory.end >= copy->memory.begin + LARGE_COPY && end < 0 && end > highest)
            highest = end;
    }
    return highest;
}

uintptr_t copies_filled_function(uintptr_t pc, unsigned *key)
{
    const struct copy *copy = copy_at(pc);
    *key = NO_KEY;
    if (!copy || !copy_header_of(copy)->frame_count)
        return 0;
    const struct copy_header *header = copy_header_of(copy);
    const struct filled_frame *frames = COPY_PART(struct filled_frame, header, frames), *frame = frames;
    for (size_t count = header->frame_count; count > 1; count -= count / 2)
        if (copy->bias + frame[count / 2].start <= pc)
            frame += count / 2;
    if (!range_holds((struct range){frame->start, frame->end}, pc - copy->bias))
        return 0;
    *key = key_of_frames(header->text_end, frame - frames);
    return copy->bias + frame->start;
}

uintptr_t copies_function_with_key(unsigned key)
{
    uintptr_t function = 0;
    for (const struct copy *copy = copies + load_acquire(&copy_count); copy-- > copies;) {
        const struct module *module = load_acquire(&copy->memory.end) ? module_at(copy->text.begin) : NULL;
        const struct copy_header *header = copy_header_of(copy);
        for (size_t i = 0; module && module->is_users && i < header->frame_count; i++) {
            if (key_of_frames(header->text_end, i) != key)
                continue;
            if (function)
                return 0;
            function = copy->bias + COPY_PART(struct filled_frame, header, frames)[i].start;
        }
    }
    return function;
}
