#include "heap/bytes.h"
#include "heap/large.h"
#include "heap/pattern.h"
#include "support/harness.h"
#include "support/input.h"
#include "support/packets.h"

#include <sys/mman.h>

static const struct {
    size_t size, alignment;
} shapes[] = {{32760, 16}, {65536 - 72, 16}, {1, 8192}, {100001, MIB}, {31 * MIB, 64}, {300 * MIB + 3, 16}};

TEST_EACH(a_large_packet_is_aligned_guarded_and_untouched, shapes)
{
    heap_start(8, 8);
    size_t size = shapes[_i].size;
    struct packet packet = large_packet(size, shapes[_i].alignment), found;
    ck_assert(packet.start % shapes[_i].alignment == 0 && packet.size == size);
    ck_assert_uint_ge(packet.guarded.end, packet_end(&packet) + guards.high);
    ck_assert_uint_le(resident_pages(packet.slab->memory), 4);
    ck_assert(packet_at(packet_end(&packet) - 1, &found) && found.start == packet.start);
    expect_room(packet.start + size / 2, size - size / 2, size < 64 * MIB);

    struct damage damage;
    ck_assert(!find_damage(&damage));
    scribble(&packet, (intptr_t)size, 1);
    ck_assert(find_damage(&damage) && damage.part == DAMAGED_HIGH_GUARD && damage.first == (intptr_t)size);
    large_give_back(&packet);
    ck_assert(!packet_at(packet.start, &found));
    ck_assert_uint_eq(blocks.blocks_out, size < 32 * MIB);
}

TEST(a_protected_packet_is_still_known_and_its_memory_comes_back_usable)
{
    heap_start(8, 8);
    struct packet packet = large_packet(PROTECT_FROM, 16), found;
    set_state(&packet, STATE_DROPPED);
    ck_assert(large_protect(&packet) && !address_is_readable(packet.start));
    ck_assert(packet_at(packet.start, &found) && packet_is_freed(&found));
    ck_assert(!find_damage(&(struct damage){0}));
    large_give_back(&packet);
    ck_assert_uint_eq(large_packet(PROTECT_FROM, 16).start, packet.start);
    ck_assert(address_is_writable(packet.start + PROTECT_FROM / 2));
}

TEST(a_refused_request_leaves_the_heap_usable)
{
    heap_start(8, 8);
    blocks.largest = 64 * MIB;
    ck_assert(!large_take((size_t)1 << 46, 16, &(struct slot){0}));
    ck_assert_uint_eq(large_packet(MIB, 16).size, MIB);
}

TEST(a_size_that_would_wrap_round_is_refused)
{
    heap_start(8, 8);
    struct slot slot;
    ck_assert(!large_take(SIZE_MAX - 8, 16, &slot));
    ck_assert(!large_take(PTRDIFF_MAX, (size_t)1 << 63, &slot));
    ck_assert_int_ne(paged_take(LAYOUT_PAGE_HIGH, SIZE_MAX - 8, 16, &slot), PAGED_PLACED);
}

static const size_t zeroed_sizes[] = {0, 5, 5000, PROTECT_FROM + 5};

TEST_EACH(zeroing_stops_at_both_ends, zeroed_sizes)
{
    patterns_start(8, 8);
    struct range pages = fenced_pages(2 * PROTECT_FROM);
    struct range zeroed = {pages.begin + 19, pages.begin + 19 + zeroed_sizes[_i]};
    memset((void *)pages.begin, 1, pages.end - pages.begin);
    bytes_zero(zeroed.begin, zeroed_sizes[_i]);
    for (uintptr_t at = pages.begin; at < pages.end; at++)
        EXPECT(*(char *)at == !range_holds(zeroed, at));
}

static struct range small_pages(size_t size)
{
    struct range pages = fenced_pages(size);
    madvise((void *)pages.begin, size, MADV_NOHUGEPAGE);
    return pages;
}

static const char *const disabled[] = {"", "pagemap"};

TEST_EACH(a_sparse_copy_equals_its_source, disabled)
{
    set_option("disable", disabled[_i]);
    patterns_start(8, 8);
    size_t size = 6 * MIB - 100;
    struct range from = small_pages(6 * MIB), to = small_pages(6 * MIB);
    const size_t written[] = {0, MIB - 1, MIB, 3 * MIB};
    for (size_t i = 0; i < COUNT_OF(written); i++)
        ((char *)from.begin)[16 + written[i]] = 1;
    /* What the destination held must not show through the source's holes. */
    ((char *)to.begin)[2 * MIB] = ((char *)to.begin)[80 + size - 1] = ((char *)to.begin)[80 + size] = 2;
    bytes_copy(to.begin + 80, from.begin + 16, size);
    if (!disabled[_i][0] && resident_pages(from) < 20)
        ck_assert_uint_lt(resident_pages(to), 20);
    ck_assert(memcmp((char *)to.begin + 80, (char *)from.begin + 16, size) == 0);
    ck_assert_int_eq(((char *)to.begin)[80 + size], 2);
}
