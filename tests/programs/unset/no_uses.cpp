// Correct programs that come close to using an unset value. A number is the first value that is tried.
// flags: -w -fno-builtin -std=c++17
#include "../faults/modes.h"

#include <cstdint>
#include <optional>
#include <random>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <vector>

#define CASE static SEPARATE void

static SEPARATE void taken()
{
    sink++;
}

template <typename T> static T *fresh(size_t count = 1)
{
    return OPAQUE(static_cast<T *>(malloc(count * sizeof(T))));
}

struct Padded {
    unsigned char tag;
    long value;
    unsigned short port;
};

static SEPARATE void look_at(Padded padded)
{
    if (padded.tag > 100)
        taken();
    if (padded.port > 100)
        taken();
}

CASE copied_padding()
{
    for (int value = given[0]; value < 256; value++) {
        Padded *padded = fresh<Padded>(2);
        padded->tag = value;
        padded->value = 1;
        padded->port = value << 8 | 1;
        padded[1] = *OPAQUE(padded);
        if (OPAQUE(padded)[1].tag == 7)
            taken();
        if (OPAQUE(padded)[1].port > 9)
            taken();
        look_at(OPAQUE(padded)[1]);
        free(padded);
    }
}

struct Bits {
    unsigned low : 1, pair : 2, middle : 13, wide : 11, rest : 4, top : 1;
};

#define SET_AND_TEST(member)                                                                                 \
    for (unsigned value = 0; value < 16; value++) {                                                          \
        Bits *bits = fresh<Bits>(), local;                                                                   \
        bits->member = local.member = value;                                                                 \
        if (OPAQUE(bits)->member)                                                                            \
            taken();                                                                                         \
        if (OPAQUE(&local)->member == 1)                                                                     \
            taken();                                                                                         \
        free(bits);                                                                                          \
    }

static SEPARATE void set_in_branches(Bits *bits, bool is_on)
{
    if (is_on) {
        bits->low = 1;
        taken();
    } else {
        bits->low = 0;
    }
}

static SEPARATE Bits with_pair(Bits bits, unsigned value)
{
    bits.pair = value;
    return bits;
}

static SEPARATE unsigned with_flag(unsigned flags, unsigned flag, bool is_on)
{
    return is_on ? flags | flag : flags & ~flag;
}

CASE bits_in_branches()
{
    for (int is_on = 0; is_on < 2; is_on++) {
        Bits *bits = fresh<Bits>();
        set_in_branches(bits, is_on);
        if (OPAQUE(bits)->low)
            taken();
    }
}

CASE bits_by_value()
{
    for (unsigned value = 0; value < 4; value++) {
        Bits *bits = fresh<Bits>();
        *bits = with_pair(*bits, value);
        if (OPAQUE(bits)->pair)
            taken();
    }
}

CASE flag_by_value()
{
    for (int is_on = 0; is_on < 2; is_on++) {
        unsigned *flags = fresh<unsigned>();
        *flags = with_flag(*flags, OPAQUE(0x100), is_on);
        if (*OPAQUE(flags) & 0x100)
            taken();
    }
}

CASE flag_by_xor()
{
    for (unsigned value = 0; value <= 0x40; value += 0x40) {
        unsigned *flags = fresh<unsigned>();
        *flags ^= (OPAQUE(value) ^ *flags) & 0x40;
        if (*OPAQUE(flags) & 0x40)
            taken();
    }
}

CASE bits_in_vectors()
{
    size_t count = OPAQUE(64);
    Bits *bits = fresh<Bits>(count);
    for (size_t i = 0; i < count; i++)
        bits[i].top = 1;
    for (size_t i = 0; i < count; i++)
        if (OPAQUE(bits + i)->top)
            taken();
}

CASE discarded_comparison()
{
    struct Optional {
        int has_value, value, is_large;
    } *optional = fresh<Optional>();
    optional->has_value = 0;
    int is_large = optional->value > 3;
    if (OPAQUE(optional)->has_value && is_large)
        taken();
    sink += optional->has_value & (optional->value > 3);
    optional->is_large = optional->value > 3;
    sink += strlen(OPAQUE(optional)->has_value ? (optional->value > 3 ? "large" : "small") : "none");
}

static SEPARATE void show(std::optional<const char *> size)
{
    if (size)
        sink += strlen(*size);
}

static SEPARATE void show_size(const std::optional<int> &number)
{
    show(number ? std::optional<const char *>(*number > 3 ? "large" : "small") : std::nullopt);
}

CASE mapped_optional()
{
    show_size(*new (fresh<std::optional<int>>()) std::optional<int>);
}

CASE swapped_sign()
{
    uint32_t *word = fresh<uint32_t>();
    *reinterpret_cast<char *>(word) = 1;
    if (__builtin_bswap32(*OPAQUE(word)) & 0x80000000U)
        taken();
}

static SEPARATE void drop(uint8_t)
{
    sink++;
}

// A bit-field turns one fill into another, whose first byte equals an unset one that was once passed on.
CASE bits_like_a_passed_byte()
{
    struct Bytes {
        uint8_t first, second, third, fourth;
    };
    static uint32_t copy;
    drop(fresh<Bytes>(2)->third);
    uint32_t *word = fresh<uint32_t>();
    *word = (*word & ~15U) | (given[0] & 15);
    copy = *OPAQUE(word);
    if (*OPAQUE(reinterpret_cast<uint8_t *>(&copy)) & 8)
        taken();
}

// Among small bytes, as in a table of variable-length numbers.
CASE byte_with_top_bit()
{
    const uint8_t encoded[8] = {1, 2, static_cast<uint8_t>(given[0]), 3, 4, 5, 6, 7};
    int8_t *table = fresh<int8_t>(8);
    memcpy(table, OPAQUE(+encoded), sizeof encoded);
    if (OPAQUE(table)[2] < 0)
        taken();
    free(table);
}

CASE shifted_out()
{
    static const char table[256] = {};
    sink += OPAQUE(+table)[static_cast<uint8_t>((*fresh<uint32_t>() << 8) + OPAQUE(7U))];
}

static SEPARATE void go_through(const char *word)
{
    for (; *word; word++)
        if (*word == ' ')
            taken();
}

// The word is another packet's fill, as some of four letters are in KOI8-R.
CASE text_like_the_fill()
{
    alignas(4) static char word[8];
    int *unset = fresh<int>();
    memcpy(word, unset, sizeof *unset);
    go_through(word);
    sink += strlen(word) + (strcmp(word, "other") > 0) + fwrite(word, 1, 5, fopen("/dev/null", "w"));
}

CASE bit_fields()
{
    SET_AND_TEST(low)
    SET_AND_TEST(top)
    SET_AND_TEST(pair)
    SET_AND_TEST(middle)
    SET_AND_TEST(wide)
    SET_AND_TEST(rest)
}

static SEPARATE std::optional<int> maybe(bool is_there)
{
    std::optional<int> number;
    if (is_there)
        number = 5;
    USE(&number);
    return number;
}

CASE empty_optional()
{
    for (int i = 0; i < 4; i++) {
        std::optional<int> number = maybe(i == 2), other = maybe(i == 3);
        if (number && *number > 3)
            taken();
        if (number.value_or(1) == 5 || number == other || number < 9)
            taken();
        auto *kept = OPAQUE(new std::optional<long>);
        if (kept->has_value() & (i == 1) || *kept == 7)
            taken();
        delete kept;
    }
}

CASE socket_address()
{
    sockaddr_un address;
    address.sun_family = AF_UNIX;
    strcpy(address.sun_path, "socket");
    int file = socket(AF_UNIX, SOCK_DGRAM, 0);
    sink = bind(file, reinterpret_cast<sockaddr *>(&address), sizeof address);
    sink = sendto(file, "x", 1, 0, reinterpret_cast<sockaddr *>(&address), sizeof address);
    unlink(address.sun_path);
}

static SEPARATE void scan(const unsigned char *pixels, size_t count)
{
    static int histogram[256];
    for (size_t i = 0; i + 4 <= count; i++) {
        uint32_t word;
        __builtin_memcpy(&word, pixels + i, sizeof word);
        histogram[pixels[i]]++;
        if (pixels[i] > 128)
            taken();
        if (word == 7)
            taken();
    }
    USE(histogram);
}

CASE every_grey()
{
    enum { SIZE = 4096 };
    std::mt19937 random(given[0]);
    for (int grey = given[0]; grey < 256; grey++) {
        unsigned char *pixels = fresh<unsigned char>(SIZE);
        memset(pixels, grey, SIZE);
        scan(pixels, SIZE);
        for (int i = 0; i < SIZE; i++)
            pixels[i] = grey + i;
        scan(pixels, SIZE);
        for (int i = 0; i < SIZE; i++)
            pixels[i] = grey + random() % 16;
        scan(pixels, SIZE);
        free(pixels);
    }
}

#define SET_BYTE_BESIDE_UNSET(name, set)                                                                     \
    CASE name()                                                                                              \
    {                                                                                                        \
        int ends[2];                                                                                         \
        sink = pipe(ends);                                                                                   \
        for (int value = given[0]; value < 256; value++) {                                                   \
            unsigned char local[16], *packet = fresh<unsigned char>(16);                                     \
            for (unsigned char *bytes : {packet, local}) {                                                   \
                unsigned char *byte = OPAQUE(bytes) + given[1], source = value;                              \
                set;                                                                                         \
                if (*OPAQUE(byte) == 9)                                                                      \
                    taken();                                                                                 \
            }                                                                                                \
            free(packet);                                                                                    \
        }                                                                                                    \
    }

SET_BYTE_BESIDE_UNSET(byte_stored, *byte = source)
SET_BYTE_BESIDE_UNSET(byte_added, *byte = 0; *OPAQUE(byte) += source)
SET_BYTE_BESIDE_UNSET(byte_copied, memcpy(byte, &source, 1))
SET_BYTE_BESIDE_UNSET(byte_filled, memset(byte, source, 1))
SET_BYTE_BESIDE_UNSET(byte_read, sink = write(ends[1], &source, 1) + read(ends[0], byte, 1))

/* Keys of random bytes, which wide stores put before an unset tail. */
CASE binary_keys()
{
    std::mt19937_64 random(given[0]);
    for (int value = given[0]; value < 256; value++) {
        unsigned char *key = fresh<unsigned char>(32);
        uint64_t bytes = (random() >> 8 | 0x80808080808080) & 0xbfbfbfbfbfbfbf | uint64_t(value) << 56;
        __builtin_memcpy(key + given[1], &bytes, sizeof bytes);
        for (size_t i = 0; i < OPAQUE(sizeof bytes); i++)
            if (OPAQUE(key)[given[1] + i] == 9)
                taken();
        free(key);
    }
}

struct Pair {
    int is_set, value;
};

static SEPARATE int chosen(const Pair *pair)
{
    int value = pair->value;
    return pair->is_set ? value * 3 : 0;
}

static SEPARATE bool both_are(const Pair *pair)
{
    return pair->is_set == 1 && pair->value == 2;
}

CASE loaded_early()
{
    Pair *pair = fresh<Pair>();
    pair->is_set = 0;
    if (chosen(pair) || both_are(pair))
        taken();
    free(pair);
}

CASE random_numbers()
{
    std::mt19937 random(given[0]);
    std::vector<uint32_t> numbers(1 << 21);
    for (uint32_t &number : numbers)
        number = random() | 0xc0c0c0c0;
    for (uint32_t number : numbers)
        if (number == 7)
            taken();
    FILE *nowhere = fopen("/dev/null", "w");
    fwrite(numbers.data(), sizeof numbers[0], numbers.size(), nowhere);
    fclose(nowhere);
}

/* Every word that could be the fill passes through one variable, which has unset bytes on both sides. */
CASE beside_padding()
{
    struct {
        uint32_t before, number, after;
    } middle;
    USE(OPAQUE(&middle));
    for (uint32_t number = 0xcbc00000; number < 0xcbd00000; number++) {
        middle.number = number;
        USE(OPAQUE(&middle));
        if (middle.number == 7)
            taken();
    }
}

static SEPARATE void compare_far_away(int depth)
{
    __asm__ volatile(".fill 1024, 1, 0x90");
    int number = given[0], other = 0;
    if (depth)
        compare_far_away(depth - 1);
    else if (memcmp(&number, &other, OPAQUE(sizeof number)) == 0)
        taken();
    __asm__ volatile("");
}

static SEPARATE void ignore(unsigned char byte)
{
    USE(byte);
}

/* An unset byte is passed on and never used. A set one may have the same value later. */
CASE byte_passed_earlier()
{
    ignore(fresh<unsigned char>(8)[0]);
    compare_far_away(OPAQUE(8));
}

CASE untouched_memory()
{
    for (int i = 0; i < 64; i++)
        USE(fresh<char>(16 << 20));
    rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("%ld\n", usage.ru_maxrss >> 10);
}

MAIN(MODE(copied_padding), MODE(bit_fields), MODE(empty_optional), MODE(socket_address), MODE(every_grey),
     MODE(binary_keys), MODE(byte_stored), MODE(byte_added), MODE(byte_copied), MODE(byte_filled),
     MODE(byte_read), MODE(loaded_early), MODE(random_numbers), MODE(byte_passed_earlier),
     MODE(beside_padding), MODE(bits_in_branches), MODE(bits_by_value), MODE(flag_by_value),
     MODE(flag_by_xor), MODE(bits_in_vectors), MODE(discarded_comparison), MODE(shifted_out),
     MODE(byte_with_top_bit), MODE(bits_like_a_passed_byte), MODE(mapped_optional), MODE(swapped_sign),
     MODE(text_like_the_fill), MODE(untouched_memory))
