#include "tcl/diversion.h"
#include "base/system/mapping.h"

#include <string.h>
#include <sys/mman.h>

#if defined(__x86_64__)

enum { PAGE = 4096, JUMP = 0xe9, JUMP_LENGTH = 5, OPERAND_PREFIX = 0x66 };

enum role {
    REPLACED,
    WRAPPED,  /* ours goes on to Tcl's */
    OPTIONAL, /* it is empty, and may have no room for a jump */
};

static const struct {
    char name[24];
    enum role role;
} functions[] = {
    {"TclpAlloc", REPLACED},
    {"TclpRealloc", REPLACED},
    {"TclpFree", REPLACED},
    {"Tcl_Alloc", REPLACED},
    {"Tcl_Realloc", REPLACED},
    {"Tcl_Free", REPLACED},
    {"Tcl_AttemptAlloc", REPLACED},
    {"Tcl_AttemptRealloc", REPLACED},
    {"Tcl_DbCkalloc", REPLACED},
    {"Tcl_DbCkrealloc", REPLACED},
    {"Tcl_DbCkfree", REPLACED},
    {"Tcl_AttemptDbCkalloc", REPLACED},
    {"Tcl_AttemptDbCkrealloc", REPLACED},
    {"Tcl_GetMemoryInfo", REPLACED},
    {"Tcl_DumpActiveMemory", OPTIONAL},
    {"Tcl_ValidateAllMemory", OPTIONAL},
    {"Tcl_InitMemory", OPTIONAL},
    {"Tcl_Init", WRAPPED},
    {"Tcl_Exit", WRAPPED},
    {"Tcl_Finalize", WRAPPED},
};

/* These lie in a page near Tcl, since five bytes of jump reach only 2 GiB. */
static struct stub {
    uint8_t to_ours[16];
    uint8_t original[32]; /* the overwritten instructions, and a jump to the rest */
} * stubs;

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

static bool only_jumps(const struct dynamic_module *tcl, const char *from, const char *to)
{
    const uint8_t *code = dynamic_resolve(tcl, from);
    if (code && opening_at(code) == &openings[0])
        code += openings[0].length;
    return code && *code == JUMP && target_of(code + JUMP_LENGTH) == dynamic_resolve(tcl, to);
}

/* A compiler that had inlined the allocator anywhere, out of our reach, would have done so here first. */
bool diversion_suits(const struct dynamic_module *tcl)
{
    return only_jumps(tcl, "Tcl_Free", "TclpFree") && only_jumps(tcl, "Tcl_AttemptAlloc", "TclpAlloc") &&
           only_jumps(tcl, "Tcl_AttemptRealloc", "TclpRealloc");
}

/* The function, if it has room for a jump, counting the padding that follows it. */
static uint8_t *entry_of(const struct dynamic_module *tcl, const char *name)
{
    const ElfW(Sym) *symbol = dynamic_symbol(tcl, name);
    uint8_t *code = dynamic_resolve(tcl, name);
    if (!symbol || symbol->st_size >= JUMP_LENGTH)
        return code;
    static const uint8_t long_nop[] = {0x2e, 0x0f, 0x1f, 0x84};
    const uint8_t *next = code + symbol->st_size;
    while (*next == OPERAND_PREFIX)
        next++;
    return memcmp(next, long_nop, sizeof long_nop) == 0 ? code : NULL;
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
    for (uintptr_t hint = address; address - hint < REACH; hint -= STEP) {
        void *page = mmap((void *)hint, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (page == MAP_FAILED)
            break;
        if ((uintptr_t)page - address + REACH < 2 * (uintptr_t)REACH)
            return page;
        munmap(page, PAGE);
    }
    return NULL;
}

static bool fill_stubs(const struct dynamic_module *tcl, struct stub *page, struct range *code)
{
    static const uint8_t far_jump[] = {0xff, 0x25, 0, 0, 0, 0}; /* to the address that follows */
    struct dynamic_module own = dynamic_module_of(dynamic_own_module());
    for (size_t i = 0; i < COUNT_OF(functions); i++) {
        const uint8_t *entry = entry_of(tcl, functions[i].name);
        if (!entry && functions[i].role == OPTIONAL)
            continue;
        if (!entry || (functions[i].role == WRAPPED && !move_opening(entry, page[i].original)))
            return false;
        void *ours = dynamic_resolve(&own, functions[i].name);
        memcpy(mempcpy(page[i].to_ours, far_jump, sizeof far_jump), &ours, sizeof ours);
        code->begin = smaller(code->begin, round_down((uintptr_t)entry, PAGE));
        code->end = larger(code->end, (uintptr_t)entry + JUMP_LENGTH);
    }
    return true;
}

bool diversion_install(const struct dynamic_module *tcl)
{
    _Static_assert(COUNT_OF(functions) * sizeof *stubs <= PAGE, "the stubs share one page");
    struct stub *page = map_page_near(round_down((uintptr_t)tcl->entries, PAGE));
    if (!page)
        return false;
    /* The code stays executable throughout, as some sandboxes would not let it become so again. */
    struct range code = {UINTPTR_MAX, 0};
    if (!fill_stubs(tcl, page, &code) || mprotect(page, PAGE, PROT_READ | PROT_EXEC) != 0 ||
        mprotect((void *)code.begin, code.end - code.begin, PROT_READ | PROT_WRITE | PROT_EXEC) != 0) {
        munmap(page, PAGE);
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        if (*page[i].to_ours)
            write_jump(dynamic_resolve(tcl, functions[i].name), page[i].to_ours);
    mprotect((void *)code.begin, code.end - code.begin, PROT_READ | PROT_EXEC);
    stubs = page;
    return true;
}

void *diversion_original(const char *name)
{
    for (size_t i = 0; stubs && i < COUNT_OF(functions); i++)
        if (functions[i].role == WRAPPED && strcmp(functions[i].name, name) == 0)
            return stubs[i].original;
    return NULL;
}

#else

bool diversion_suits(const struct dynamic_module *tcl)
{
    (void)tcl;
    return false;
}

bool diversion_install(const struct dynamic_module *tcl)
{
    (void)tcl;
    return false;
}

void *diversion_original(const char *name)
{
    (void)name;
    return NULL;
}

#endif
