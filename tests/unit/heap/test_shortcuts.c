#include "heap/large.h"
#include "support/harness.h"
#include "support/packets.h"

#define APART ((uintptr_t)1 << 32)
#define FIRST_PLACE (5 * APART)

/* Each takes a span of its own, so its place can be chosen. */
#define LONE_SIZE (40 * MIB)

static struct packet lone_packet_at(uintptr_t place, size_t size)
{
    blocks.next_at = place;
    return large_packet(size, 16);
}

static void expect_rooms(const struct packet *packet, bool is_served)
{
    for (size_t inside = 0; inside < packet->size; inside += UNIT / 2 + 1)
        expect_room(packet->start + inside, packet->size - inside, is_served);
    expect_room(packet->start - 1, 0, true);
    expect_room(packet_end(packet) - 1, 1, is_served);
    expect_room(packet_end(packet), 0, true);
}

TEST(packets_that_share_entries_keep_their_own_room)
{
    heap_start(8, 8);
    struct packet first = lone_packet_at(FIRST_PLACE, LONE_SIZE + 5);
    struct packet second = lone_packet_at(FIRST_PLACE + APART, LONE_SIZE - 300);
    ck_assert_ptr_eq(shortcut_for(first.start), shortcut_for(second.start));
    expect_rooms(&first, true);
    expect_rooms(&second, false);
    expect_room(first.start - APART, NOT_HEAP, false);

    release_packet(&first);
    expect_room(first.start, NOT_HEAP, false);
    expect_rooms(&second, false);

    struct packet third = lone_packet_at(FIRST_PLACE + 2 * APART, LONE_SIZE + 70);
    release_packet(&second);
    expect_rooms(&third, true);

    release_packet(&third);
    expect_room(third.start, NOT_HEAP, true);
}

TEST(a_small_slot_is_found_where_its_entry_serves_another)
{
    heap_start(8, 8);
    struct packet large = lone_packet_at(FIRST_PLACE, LONE_SIZE);
    blocks.next_at = FIRST_PLACE + APART;
    struct packet row[2];
    row_of_packets(row, COUNT_OF(row), 21);
    ck_assert_ptr_eq(shortcut_for(row[1].start)->records, large.slab->records);
    expect_rooms(&row[1], false);
    size_t index = SIZE_MAX;
    ck_assert_ptr_eq(slot_word_slab(slot_word_of(row[1].slot, row[1].slab->stride), &index), row[1].slab);
    ck_assert_ptr_eq(&row[1].slab->records[index], row[1].record);
}

TEST(every_entry_follows_a_packet_that_is_resized_in_place)
{
    static const size_t sizes[] = {300000, 300001, 5 * (size_t)UNIT, 5 * (size_t)UNIT - 1, 900000,
                                   70000,  40000};
    heap_start(8, 8);
    struct packet packet = large_packet(MIB, 16);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        packet = packet_of_size(packet.slab, 0, packet.seen, sizes[i]);
        *packet.record = packet.seen;
        ck_assert_uint_eq(packet.size, sizes[i]);
        expect_rooms(&packet, true);
        expect_room(packet.start + MIB - 1, 0, true);
    }
}
