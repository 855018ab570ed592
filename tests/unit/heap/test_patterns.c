#include "heap/tiny_slot.h"
#include "support/harness.h"
#include "support/input.h"
#include "support/packets.h"

/* Where the processor lacks a width, the compiler builds the same loops from narrower vectors. */
#define WIDTH 32
#define TARGET
#define NAMED(name) name##_emulated_32
#include "heap/vector_loops.inc"

static const char *const disabled[] = {"avx2", ""};

/* Picks the vectors of 16 or 32 bytes. */
static void choose_width(int index, size_t low_guard, size_t high_guard)
{
    EXPECT(index >= 0 && index < (int)COUNT_OF(disabled));
    struct vector_loops narrower = {0};
    for (int i = 0; i <= index; i++) {
        narrower = vector_loops;
        set_option("disable", disabled[i]);
        heap_start(low_guard, high_guard);
    }
    if (narrower.fill == vector_loops.fill)
        vector_loops = loops_emulated_32;
}

static void flip(uintptr_t address)
{
    *(unsigned char *)address ^= 1 << address % 7;
}

static unsigned char model_byte(uint64_t pattern, uintptr_t address)
{
    return ((const unsigned char *)&pattern)[address % 8];
}

/* Expects the pattern in `inner`, and zeroes in the rest of `outer`. */
static void expect_only(struct range outer, struct range inner, uint64_t pattern)
{
    for (uintptr_t at = outer.begin; at < outer.end; at++)
        EXPECT(*(unsigned char *)at == (range_holds(inner, at) ? model_byte(pattern, at) : 0));
}

TEST(guard_bytes_are_unlike_data_and_unlike_their_neighbours)
{
    for (uint64_t number = 0; number < 2 * GUARD_PATTERNS; number++) {
        for (int i = 0; i < 8; i++) {
            unsigned char byte = model_byte(guard_pattern(number), i);
            EXPECT(byte >= 0x80 && byte != 0xff && byte != (uint8_t)NEW_FILL && byte != (uint8_t)FREED_FILL);
            for (int ahead = 1; ahead < GUARD_PATTERNS; ahead++)
                EXPECT(byte != model_byte(guard_pattern(number + ahead), i));
        }
    }
}

TEST_EACH(any_range_is_written_and_checked_as_byte_by_byte, disabled)
{
    choose_width(_i, 8, 8);
    struct range pages = fenced_pages(1);
    for (size_t length = 0; length <= 280; length++) {
        for (size_t margin = 0; margin < 72; margin += margin < 9 ? 1 : 7) {
            uintptr_t begin = (length + margin) % 2 ? pages.begin + margin : pages.end - margin - length;
            struct range range = {begin, begin + length};
            struct range around = {larger(begin - 72, pages.begin), smaller(range.end + 72, pages.end)};
            uint64_t pattern = guard_pattern(length + margin);
            memset((void *)around.begin, 0, around.end - around.begin);
            pattern_write(range.begin, range.end, pattern);
            expect_only(around, range, pattern);
            for (uintptr_t at = around.begin; at < around.end; at++) {
                flip(at);
                EXPECT(pattern_holds(range.begin, range.end, pattern) == !range_holds(range, at));
                flip(at);
            }
        }
    }
}

TEST_EACH(freed_slots_are_filled_and_checked_as_byte_by_byte, disabled)
{
    choose_width(_i, 8, 8);
    struct range page = fenced_pages(1);
    for (size_t length = LEAST_STRIDE; length <= TINY_LIMIT; length += 16) {
        struct range range = {page.begin + 72, page.begin + 72 + length};
        memset((void *)page.begin, 0, page_size());
        tiny_slot_fill(range.begin, length, FREED_FILL);
        expect_only(page, range, FREED_FILL);
        /* Among whole slots, at every place of a batch that is longer than the lookahead. */
        slot_word batch[54];
        uintptr_t whole = page.end - LEAST_STRIDE;
        tiny_slot_fill(whole, LEAST_STRIDE, FREED_FILL);
        for (uintptr_t at = page.begin; at < range.end + 72; at++) {
            for (size_t i = 0; i < COUNT_OF(batch); i++)
                batch[i] = slot_word_of(whole, LEAST_STRIDE);
            batch[at % COUNT_OF(batch)] = slot_word_of(range.begin, length);
            flip(at);
            EXPECT(vector_loops.still_freed(batch, COUNT_OF(batch)) == !range_holds(range, at));
            flip(at);
        }
    }
}

static const size_t tiny_guards[][2] = {{8, 8}, {16, 16}, {8, 13}, {56, 8}, {24, 40}};

TEST_EACH(a_tiny_packet_is_filled_guarded_and_checked_to_the_byte, tiny_guards)
{
    heap_start(tiny_guards[_i][0], tiny_guards[_i][1]);
    struct range page = fenced_pages(1);
    for (size_t size = 0; size <= TINY_LIMIT - guards.both; size++) {
        size_t stride = size_class_stride(size_class_for(size));
        struct range slot = {page.begin + 72, page.begin + 72 + stride};
        struct range data = {slot.begin + guards.low, slot.begin + guards.low + size};
        uint64_t fill = size % 3 ? NEW_FILL : 0;
        union identity identity = identity_of(size + 1, size);
        struct record record;
        memset((void *)page.begin, 1, page_size());
        EXPECT(tiny_slot_make_live((struct slot){slot.begin, &record}, stride, identity,
                                   live_status(BY_MALLOC, depot_stack(0)), fill) == data.begin);
        EXPECT(record.identity.word == identity.word && record.status.state == STATE_LIVE);
        for (uintptr_t at = page.begin; at < slot.end + 72; at++) {
            bool is_guard = range_holds(slot, at) && !range_holds(data, at);
            uint64_t pattern = is_guard ? guard_pattern(identity.number) : fill;
            EXPECT(*(unsigned char *)at == (range_holds(slot, at) ? model_byte(pattern, at) : 1));
            flip(at);
            EXPECT(tiny_slot_guards_hold(slot.begin, stride, identity) == !is_guard);
            flip(at);
        }
    }
}

static void check_sweep_of(const struct packet *packet)
{
    struct range data = {packet->start, packet_is_live(packet) ? packet_end(packet) : packet->start};
    size_t index = packet->record - packet->slab->records;
    for (uintptr_t at = packet->slot - 8; at < packet->guarded.end + 8; at++) {
        bool is_damage = range_holds(packet->guarded, at) && !range_holds(data, at);
        flip(at);
        EXPECT(vector_loops.sweep(packet->slab, index, index + 1) == !is_damage);
        EXPECT(!damage_check(packet) == !is_damage);
        EXPECT(!is_damage || !vector_loops.sweep(packet->slab, 0, packet->slab->used_count));
        flip(at);
    }
    EXPECT(vector_loops.sweep(packet->slab, 0, packet->slab->used_count));
}

TEST_REPEATED(the_sweep_sees_each_guard_byte_and_no_other, 3 * COUNT_OF(disabled))
{
    static const size_t guard_sizes[][2] = {{8, 8}, {8, 50}, {20, 1}};
    choose_width(_i / 3, guard_sizes[_i % 3][0], guard_sizes[_i % 3][1]);
    for (size_t size = 0; size < 1200; size += size < 100 ? 1 : 13) {
        struct packet packet = small_packet(size);
        check_sweep_of(&packet);
        packet = small_packet(size);
        free_and_fill(&packet);
        check_sweep_of(&packet);
    }
}
