#include "base/system/entry_jumps.h"

#include "base/system/addresses.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#if defined(__x86_64__)

enum { PAGE = 4096, JUMP = 0xe9, JUMP_LENGTH = 5 };

/* These lie in a page near the module, since five bytes of jump reach only 2 GiB. */
struct stub {
    uint8_t to_target[16];
    uint8_t original[32]; /* the overwritten instructions, and a jump to the rest */
};

/* What compilers begin a function with. The last four bytes of a relative one count from its end. */
static const struct opening {
    uint32_t mask, value; /* of the first four bytes, little-endian */
    uint8_t length;
    bool relative;
} openings[] = {
    {0xffffffff, 0xfa1e0ff3, 4, false}, /* endbr64 */
    {0x000000f8, 0x00000050, 1, false}, /* push */
    {0x0000f8ff, 0x00005041, 2, false}, /* push of r8 to r15 */
    {0x0000c0ff, 0x0000c089, 2, false}, /* mov between registers */
    {0x00c0fff0, 0x00c08940, 3, false}, /* the same, with a prefix */
    {0x00ffffff, 0x00ec8348, 4, false}, /* sub from rsp */
    {0x00ffffff, 0x00ec8148, 7, false}, /* the same, of more */
    {0x00c7fffb, 0x00058b48, 7, true},  /* load of a variable */
    {0x00c7fffb, 0x00058d48, 7, true},  /* lea of a variable */
};

static const struct opening *opening_at(const uint8_t *code)
{
    uint32_t bytes;
    memcpy(&bytes, code, sizeof bytes);
    for (size_t i = 0; i < COUNT_OF(openings); i++)
        if ((bytes & openings[i].mask) == openings[i].value)
            return &openings[i];
    return NULL;
}

static const uint8_t *target_of(const uint8_t *instruction_end)
{
    int32_t distance;
    memcpy(&distance, instruction_end - sizeof distance, sizeof distance);
    return instruction_end + distance;
}

static void set_target(uint8_t *instruction_end, const uint8_t *target)
{
    int32_t distance = (int32_t)((intptr_t)target - (intptr_t)instruction_end);
    memcpy(instruction_end - sizeof distance, &distance, sizeof distance);
}

static void write_jump(uint8_t *code, const uint8_t *target)
{
    *code = JUMP;
    set_target(code + JUMP_LENGTH, target);
}

bool entry_only_jumps(const uint8_t *entry, const void *other)
{
    if (entry && opening_at(entry) == &openings[0])
        entry += openings[0].length;
    return entry && *entry == JUMP && target_of(entry + JUMP_LENGTH) == other;
}

/* The length of the instruction, if it is one that linkers and assemblers pad with; else 0. */
static size_t padding_at(const uint8_t *code)
{
    enum { OPERAND_PREFIX = 0x66, SEGMENT_PREFIX = 0x2e, NOP = 0x90, TRAP = 0xcc, LEAST_LONG_NOP = 3 };
    size_t prefixes = 0;
    while (code[prefixes] == OPERAND_PREFIX || code[prefixes] == SEGMENT_PREFIX)
        prefixes++;
    code += prefixes;
    if (code[0] == 0x0f && code[1] == 0x1f)
        return prefixes + LEAST_LONG_NOP + (code[2] != 0);
    return code[0] == NOP || code[0] == TRAP ? prefixes + 1 : 0;
}

uint8_t *entry_with_room(const struct dynamic_module *module, const char *name)
{
    const ElfW(Sym) *symbol = dynamic_symbol(module, name);
    if (!symbol || ELF64_ST_TYPE(symbol->st_info) != STT_FUNC)
        return NULL;
    uint8_t *code = (uint8_t *)(module->bias + symbol->st_value);
    size_t room = symbol->st_size;
    while (room < JUMP_LENGTH && padding_at(code + room))
        room += padding_at(code + room);
    return room >= JUMP_LENGTH ? code : NULL;
}

static bool move_opening(const uint8_t *code, uint8_t *copy)
{
    size_t length = 0;
    while (length < JUMP_LENGTH) {
        const struct opening *opening = opening_at(code + length);
        if (!opening)
            return false;
        memcpy(copy + length, code + length, opening->length);
        length += opening->length;
        if (opening->relative)
            set_target(copy + length, target_of(code + length));
    }
    write_jump(copy + length, code + length);
    return true;
}

static struct stub *map_page_near(uintptr_t address)
{
    enum { STEP = 16 << 20, REACH = 1 << 30 };
    /* Below a program that is not position-independent, there is hardly any room. */
    intptr_t step = address < REACH ? STEP : -STEP;
    for (uintptr_t tries = 0, hint = address; tries < REACH / STEP; tries++, hint += step) {
        void *page = mmap((void *)hint, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (page == MAP_FAILED)
            break;
        if ((uintptr_t)page - address + REACH < 2 * (uintptr_t)REACH)
            return page;
        munmap(page, PAGE);
    }
    return NULL;
}

static struct range code_of(const struct entry_jump *jumps, size_t count)
{
    struct range code = {UINTPTR_MAX, 0};
    for (const struct entry_jump *jump = jumps; jump < jumps + count; jump++)
        if (jump->entry)
            code = (struct range){smaller(code.begin, round_down((uintptr_t)jump->entry, PAGE)),
                                  larger(code.end, (uintptr_t)jump->entry + JUMP_LENGTH)};
    return code;
}

/* The code stays executable throughout, as some sandboxes would not let it become so again. The library's
 * mprotect would take this for a program that changes its own code. */
static bool set_writable(struct range code, bool is_writable)
{
    return syscall(SYS_mprotect, code.begin, code.end - code.begin,
                   PROT_READ | PROT_EXEC | (is_writable ? PROT_WRITE : 0)) == 0;
}

static bool fill_stub(struct stub *stub, struct entry_jump *jump)
{
    static const uint8_t far_jump[] = {0xff, 0x25, 0, 0, 0, 0}; /* to the address that follows */
    memcpy(mempcpy(stub->to_target, far_jump, sizeof far_jump), &jump->target, sizeof jump->target);
    jump->stub = stub->to_target;
    jump->original = jump->is_wrapped ? stub->original : NULL;
    return !jump->is_wrapped || move_opening(jump->entry, stub->original);
}

bool entry_jumps_prepare(struct entry_jump *jumps, size_t count)
{
    struct range code = code_of(jumps, count);
    struct stub *page = code.end && count * sizeof *page <= PAGE ? map_page_near(code.begin) : NULL;
    bool is_ready = page;
    for (size_t i = 0; i < count && is_ready; i++)
        is_ready = !jumps[i].entry || fill_stub(&page[i], &jumps[i]);
    is_ready = is_ready && mprotect(page, PAGE, PROT_READ | PROT_EXEC) == 0 && set_writable(code, true) &&
               set_writable(code, false);
    if (page && !is_ready)
        munmap(page, PAGE);
    return is_ready;
}

void entry_jumps_write(const struct entry_jump *jumps, size_t count)
{
    struct range code = code_of(jumps, count);
    if (!code.end || !set_writable(code, true))
        return;
    for (const struct entry_jump *jump = jumps; jump < jumps + count; jump++)
        if (jump->entry)
            write_jump(jump->entry, jump->stub);
    set_writable(code, false);
}

#else

uint8_t *entry_with_room(const struct dynamic_module *module, const char *name)
{
    (void)module, (void)name;
    return NULL;
}

bool entry_only_jumps(const uint8_t *entry, const void *other)
{
    (void)entry, (void)other;
    return false;
}

bool entry_jumps_prepare(struct entry_jump *jumps, size_t count)
{
    (void)jumps, (void)count;
    return false;
}

void entry_jumps_write(const struct entry_jump *jumps, size_t count)
{
    (void)jumps, (void)count;
}

#endif
