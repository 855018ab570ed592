#include "base/dwarf/reader.h"
#include "base/system/arch.h"
#include "stack/eh_frame.h"
#include "support/harness.h"
#include "support/input.h"

/* The made-up functions lie this far after the header, with a gap behind each. */
enum { CODE_FROM = 0x10000, CODE_STEP = 0x40000, CODE_LENGTH = 0x30000, FROM_HERE_4 = 0x1b };

#define BYTES(...)                                                                                           \
    {                                                                                                        \
        (const char *)(const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})                 \
    }
#define ADVANCE(bytes) (0x40 | (bytes))
#define SAVED_AT(number, words) (0x80 | (number)), words
#define PUSH_FP ADVANCE(1), 0x0e, 16, SAVED_AT(DWARF_FP, 2)
#define FP_IS_BASE ADVANCE(3), 0x0d, DWARF_FP
#define EARLY_RETURN ADVANCE(4), 0x0a, 0x0c, DWARF_SP, 8, 0xc0 | DWARF_FP, ADVANCE(1), 0x0b
#define FP_PLUS (0x70 + DWARF_FP)

static const struct example {
    struct slice program;
    uintptr_t offset;
    enum base_rule base;
    int base_offset;
    struct saved_register fp;
} examples[] = {
    {BYTES(PUSH_FP, FP_IS_BASE), 0, BASE_FROM_SP, 8, {SAVE_UNCHANGED, 0}},
    {BYTES(PUSH_FP, FP_IS_BASE), 3, BASE_FROM_SP, 16, {SAVE_AT_BASE, -16}},
    {BYTES(PUSH_FP, FP_IS_BASE), 4, BASE_FROM_FP, 16, {SAVE_AT_BASE, -16}},
    {BYTES(PUSH_FP, FP_IS_BASE, EARLY_RETURN), 8, BASE_FROM_SP, 8, {SAVE_UNCHANGED, 0}},
    {BYTES(PUSH_FP, FP_IS_BASE, EARLY_RETURN), 9, BASE_FROM_FP, 16, {SAVE_AT_BASE, -16}},
    /* Advances of one, two and four bytes, which come to 0x10180. */
    {BYTES(2, 0x80, 3, 0, 1, 4, 0, 0, 1, 0, 0x0e, 0x80, 1), 0x1017f, BASE_FROM_SP, 8, {SAVE_UNCHANGED, 0}},
    {BYTES(2, 0x80, 3, 0, 1, 4, 0, 0, 1, 0, 0x0e, 0x80, 1), 0x10180, BASE_FROM_SP, 128, {SAVE_UNCHANGED, 0}},
    /* The signed and the extended forms, after a note of the arguments' size. */
    {BYTES(0x2e, 16, 0x12, DWARF_FP, 0x7c, 0x11, DWARF_FP, 0x7f), 0, BASE_FROM_FP, 32, {SAVE_AT_BASE, 8}},
    {BYTES(0x13, 0x7b, 0x05, DWARF_FP, 3), 0, BASE_FROM_SP, 40, {SAVE_AT_BASE, -24}},
    /* What gcc writes for a realigned stack. */
    {BYTES(0x10, DWARF_FP, 2, FP_PLUS, 0, 0x0f, 3, FP_PLUS, 0x78, 6),
     0,
     BASE_LOADED_FROM_FP,
     -8,
     {SAVE_AT_FP, 0}},
    /* Both values are in a register that is not followed. */
    {BYTES(0x0d, 10, 0x09, DWARF_FP, 3), 0, BASE_COMPUTED, 8, {SAVE_LOST, 0}},
    {BYTES(0x07, DWARF_FP, 0x08, DWARF_FP), 0, BASE_FROM_SP, 8, {SAVE_UNCHANGED, 0}},
};

static void add_word(struct text *image, size_t value)
{
    text_add_bytes(image, (const char *)&(uint32_t){value}, 4);
}

static void set_word(struct text *image, size_t at, size_t value)
{
    memcpy(image->bytes + at, &(uint32_t){value}, 4);
}

/* A header, one common entry, and an entry for each program. It means the same at any address. */
static struct slice build(const struct example *functions, size_t count, const char *augmentation)
{
    static const uint8_t after_letters[] = {
        1, 0x78, DWARF_RETURN, 1, FROM_HERE_4, 0x0c, DWARF_SP, 8, SAVED_AT(DWARF_RETURN, 1)};
    struct text image = {0};
    text_add(&image, "\x01\x1b\x03\x3b");
    add_word(&image, 0);
    add_word(&image, count);
    size_t table = image.length;
    for (size_t i = 0; i < 2 * count; i++)
        add_word(&image, 0);
    size_t common = image.length;
    add_word(&image, 4 + 1 + strlen(augmentation) + 1 + sizeof after_letters);
    add_word(&image, 0);
    text_add_char(&image, 1);
    text_add_bytes(&image, (const char *)augmentation, strlen(augmentation) + 1);
    text_add_bytes(&image, (const char *)after_letters, sizeof after_letters);
    for (size_t i = 0; i < count; i++) {
        set_word(&image, table + 8 * i, CODE_FROM + i * CODE_STEP);
        set_word(&image, table + 8 * i + 4, image.length);
        add_word(&image, 3 * 4 + 1 + functions[i].program.length);
        add_word(&image, image.length - common);
        add_word(&image, CODE_FROM + i * CODE_STEP - image.length);
        add_word(&image, CODE_LENGTH);
        text_add_char(&image, 0);
        text_add_bytes(&image, (const char *)functions[i].program.bytes, functions[i].program.length);
    }
    return (struct slice){image.bytes, image.length};
}

static bool find(struct slice image, size_t function, uintptr_t offset, struct frame_row *row)
{
    uintptr_t header = (uintptr_t)image.bytes;
    uintptr_t start = header + CODE_FROM + function * CODE_STEP;
    return eh_frame_find((struct range){header, header + image.length}, header, start + offset, row) != 0;
}

TEST_EACH(instructions_give_the_row_for_an_address, examples)
{
    const struct example *example = &examples[_i];
    struct frame_row row;
    ck_assert(find(build(examples, COUNT_OF(examples), "zR"), _i, example->offset, &row));
    ck_assert_int_eq(row.base, example->base);
    ck_assert_int_eq(row.base_offset, example->base_offset);
    ck_assert_int_eq(row.fp.rule, example->fp.rule);
    ck_assert_int_eq(row.fp.offset, example->fp.offset);
    ck_assert(row.return_address.rule == SAVE_AT_BASE && row.return_address.offset == -8);
}

TEST(an_address_between_functions_has_no_row)
{
    struct frame_row row;
    for (size_t count = 0; count <= COUNT_OF(examples); count++) {
        struct slice image = build(examples, count, "zR");
        for (size_t i = 0; i <= count; i++) {
            EXPECT(find(image, i, 0, &row) == (i < count));
            EXPECT(find(image, i, CODE_LENGTH - 1, &row) == (i < count));
            EXPECT(!find(image, i, -1, &row) && !find(image, i, CODE_LENGTH, &row));
        }
    }
}

TEST(a_row_tells_where_registers_are_saved)
{
    struct example function = {.program = BYTES(SAVED_AT(3, 4), SAVED_AT(12, 2))};
    struct frame_row row;
    ck_assert(find(build(&function, 1, "zR"), 0, 0, &row));
    ck_assert(row.saves_begin == -32 && row.saves_end == 0);
}

TEST(a_signal_frame_is_known_by_its_letter)
{
    struct frame_row row;
    ck_assert(find(build(examples, 1, "zRS"), 0, 0, &row));
    ck_assert_int_eq(row.base, BASE_SIGNAL);
}

static const struct slice broken_programs[] = {
    BYTES(0x0b),                                     /* restores what was never remembered */
    BYTES(0x0a, 0x0a, 0x0a, 0x0a, 0x0a, 0x0a, 0x0a), /* remembers too much */
    BYTES(0x3f),                                     /* no such instruction */
    BYTES(0x0e, 0x80),                               /* a number with no end */
    BYTES(0x0f, 100, FP_PLUS),                       /* an expression longer than its entry */
};

TEST_EACH(a_broken_program_gives_no_row, broken_programs)
{
    struct frame_row row;
    ck_assert(!find(build(&(struct example){.program = broken_programs[_i]}, 1, "zR"), 0, 0, &row));
}

TEST(the_reader_extends_signs_and_fails_for_good)
{
    static const uint8_t bytes[] = {0xe5, 0x8e, 0x26, 0xc0, 0xbb, 0x78, 0xfe, 0xff, 7};
    struct range bounds = {(uintptr_t)bytes, (uintptr_t)bytes + sizeof bytes};
    struct reader reader = reader_at(bounds, bounds.begin);
    ck_assert_int_eq(read_leb(&reader, false), 624485);
    ck_assert_int_eq(read_leb(&reader, true), -123456);
    ck_assert_int_eq(read_signed(&reader, 2), -2);
    ck_assert(!read_unsigned(&reader, 2) && reader.failed && !read_unsigned(&reader, 1));
    ck_assert(reader_at(bounds, bounds.end).failed);
}

TEST_REPEATED(a_mutated_table_is_read_within_bounds, 4)
{
    enum { ROUNDS = 10000, LONGEST = 1024 };
    struct slice original = build(examples, COUNT_OF(examples), "zR");
    struct range pages = fenced_pages(LONGEST);
    unsigned found = 0;
    random_seed(_i);
    for (int round = 0; round < ROUNDS; round++) {
        char bytes[LONGEST];
        size_t length = original.length;
        memcpy(bytes, original.bytes, length);
        /* Moving bytes breaks every offset after them, so most rounds only replace some. */
        if (round % 4 == 0)
            length = mutate(bytes, length, sizeof bytes, original);
        for (int left = round % 4 * 4; left; left--)
            bytes[random_below(length)] = (char)random_below(left % 2 ? 256 : 24);
        struct slice image = against_a_fence(pages, (struct slice){bytes, length});
        for (size_t i = 0; i < COUNT_OF(examples); i++) {
            struct frame_row row = {.base = BASE_UNKNOWN};
            bool has_row = find(image, i, examples[i].offset, &row);
            EXPECT(row.base <= (has_row ? BASE_SIGNAL : BASE_UNKNOWN));
            EXPECT(row.fp.rule <= SAVE_LOST && row.saves_begin <= row.saves_end);
            found += has_row;
        }
    }
    ck_assert(found > ROUNDS && found < ROUNDS * COUNT_OF(examples));
}
