#include "track/accesses/unset_stubs.h"

#include "base/options/options.h"
#include "track/unset/doubts.h"
#include "track/unset/fill_match.h"

/* The same in every run, and in few modules alike. */
static uint32_t use_id_of(const struct stub_frame *frame)
{
    return frame->tail->original + (uint32_t)((uintptr_t)frame->tail % CODE_PAGE << 20);
}

static uint64_t value_at(uintptr_t address, size_t size)
{
    uint64_t value = 0;
    while (size--)
        value = value << 8 | ((const uint8_t *)address)[size];
    return value;
}

static uintptr_t saved_register(const struct stub_frame *frame, unsigned number)
{
    return number < GENERAL_REGISTERS ? (uintptr_t)&frame->registers[number]
                                      : stub_vector(frame, number - GENERAL_REGISTERS);
}

static struct fill_match fill_match_at(const struct stub_frame *frame)
{
    const struct check *check = frame->tail->checks;
    struct fill_match match = {.size = check->size, .use_id = use_id_of(frame)};
    match.use = check->kind == CHECK_UNSET_LEAVES
                    ? (struct use){.kind = USE_ADDRESS, .bytes = (1 << check->size) - 1, .is_flag = true}
                    : *(const struct use *)(check + 1);
    if (!check_is_of_register(check))
        match.address = stub_address(frame, check->address);
    match.value =
        value_at(match.address ? match.address : saved_register(frame, check->address.base), check->size);
    return match;
}

static void fill_words(uintptr_t begin, size_t size, uint32_t word)
{
#if defined(__x86_64__)
    size_t count = size / sizeof(uint64_t);
    __asm__ volatile("rep stosq" : "+D"(begin), "+c"(count) : "a"(word * 0x100000001U) : "memory");
#else
    (void)begin, (void)size, (void)word;
#endif
}

/* A huge frame is filled whole on its first calls. What the program leaves alone then keeps the fill, so
 * later the ends will do, where buffers begin and variables lie. */
static void fill_frame(const struct stub_frame *frame)
{
    enum {
        ALWAYS_WHOLE = 16 << 10,
        AT_TOP = 1 << 10,
        MOST_WHOLE = 8 << 20,
        WHOLE_CALLS = 4,
        COUNTERS = 1024
    };
    static uint8_t calls[COUNTERS];
    const struct check *check = frame->tail->checks;
    const struct frame_fill *fill = (const struct frame_fill *)(check + 1);
    uintptr_t begin = stub_address(frame, check->address);
    size_t size = stub_address(frame, fill->size);
    uint8_t *count = &calls[use_id_of(frame) % COUNTERS];
    if (size > INT32_MAX)
        return;
    if (size > ALWAYS_WHOLE && (size > MOST_WHOLE || load_relaxed(count) >= WHOLE_CALLS)) {
        fill_words(round_down(begin + size - AT_TOP, UNSET_WORD), AT_TOP, fill->word);
        size = ALWAYS_WHOLE;
    } else if (size > ALWAYS_WHOLE) {
        fetch_add(count, 1);
    }
    fill_words(begin, size, fill->word);
}

bool unset_stub_look_quickly(const struct stub_frame *frame)
{
    const struct check *check = frame->tail->checks;
    uintptr_t address = check_is_of_register(check) ? 0 : stub_address(frame, check->address);
    if (check->kind == CHECK_FILL) {
        fill_frame(frame);
    } else if (address % CODE_PAGE + check->size > CODE_PAGE) {
        return true; /* the test has shown only one of the two pages to be there */
    } else if (check->kind == CHECK_BYTE_SET) {
        for (uintptr_t at = address; at < address + check->size; at++)
            doubts_note_byte(at, *(const uint8_t *)at);
    } else if (check->kind == CHECK_BITS_SET_IN_REGISTER) {
        doubts_note_bits(saved_register(frame, check->address.base), check->size);
    } else if (check->kind == CHECK_BITS_SET) {
        doubts_note_bits(address, check->size);
    } else {
        struct fill_match match = fill_match_at(frame);
        return fill_match_is_surely_data(&match);
    }
    return true;
}

static struct registers registers_at(const struct stub_frame *frame, uintptr_t original)
{
    return (struct registers){.pc = original + 1, .sp = frame->registers[RSP], .fp = frame->registers[RBP]};
}

void unset_stub_look_closely(const struct stub_frame *frame)
{
    const struct check *check = frame->tail->checks;
    struct fill_match match = fill_match_at(frame);
    bool is_leaving = check->kind == CHECK_UNSET_LEAVES;
    struct registers at = registers_at(
        frame, is_leaving ? stub_original(frame, check) : frame->registers[MODULE_BIAS] + match.use.original);
    if (is_leaving)
        fill_match_note_leaving(&match, &at);
    else
        fill_match_judge(&match, &(struct call){.caller = &at});
}

/* A base is a whole pointer. An index may have been widened. */
static size_t unset_size_in(const struct stub_frame *frame, unsigned number, bool is_base)
{
    uint64_t value = number < GENERAL_REGISTERS ? frame->registers[number] : 0;
    if (unset_key(value) == NO_KEY)
        return 0;
    if (value >> 32 == (uint32_t)value)
        return sizeof value;
    return !is_base && (value >> 32 == 0 || value >> 32 == UINT32_MAX) ? UNSET_WORD : 0;
}

bool unset_stub_may_have_unset_address(const struct stub_frame *frame)
{
    struct address address = frame->tail->checks[0].address;
    return options.check_uninitialised &&
           (unset_size_in(frame, address.base, true) || unset_size_in(frame, address.index, false));
}

void unset_stub_check_addresses(const struct stub_frame *frame)
{
    const struct check *check = frame->tail->checks;
    bool is_base = unset_size_in(frame, check->address.base, true);
    unsigned number = is_base ? check->address.base : check->address.index;
    if (!unset_stub_may_have_unset_address(frame) ||
        !address_is_unreadable(stub_address(frame, check->address)))
        return;
    size_t size = unset_size_in(frame, number, is_base);
    struct fill_match match = {
        frame->registers[number], size, 0, {.kind = USE_ADDRESS, .bytes = (1 << size) - 1}, use_id_of(frame)};
    struct registers at = registers_at(frame, stub_original(frame, check));
    fill_match_judge(&match, &(struct call){.caller = &at});
}
