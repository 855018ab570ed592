#include "base/system/lock.h"
#include "support/harness.h"
#include "support/packets.h"

/* With guards of 8 a slot has 48 bytes, of which 16 are high guard. */
enum { SIZE = 24, STRIDE = 48, ROW = 6 };

static struct packet row[ROW];
static struct damage damage;

static void make_row(void)
{
    heap_start(8, 8);
    row_of_packets(row, ROW, SIZE);
}

static void expect_blame(const struct packet *packet, enum damaged_part part, intptr_t first, intptr_t last)
{
    ck_assert_uint_eq(damage.packet.seen.identity.number, packet->seen.identity.number);
    ck_assert_int_eq(damage.part, part);
    ck_assert_int_eq(damage.first, first);
    ck_assert_int_eq(damage.last, last);
}

/* Once told, the damage must not come up again through any of its victims. */
static void expect_told_once(void)
{
    damage_mark_reported(&damage);
    ck_assert(!find_damage(&damage));
}

TEST(high_guard_bytes_are_listed_upwards)
{
    make_row();
    scribble(&row[2], 0, SIZE);
    ck_assert(!find_damage(&damage));
    scribble(&row[2], SIZE + 1, 1);
    scribble(&row[2], SIZE + 5, 1);
    ck_assert(find_damage(&damage));
    expect_blame(&row[2], DAMAGED_HIGH_GUARD, SIZE + 1, SIZE + 5);
    ck_assert(damage.count == 2 && damage.bytes[0].offset == SIZE + 1 && damage.bytes[0].value == 'x');
    expect_told_once();
}

TEST(low_guard_bytes_are_listed_downwards)
{
    make_row();
    scribble(&row[2], -3, 3);
    ck_assert(find_damage(&damage));
    expect_blame(&row[2], DAMAGED_LOW_GUARD, -3, -1);
    ck_assert(damage.count == 3 && damage.bytes[0].offset == -1 && damage.bytes[2].offset == -3);
    expect_told_once();
}

TEST(a_long_write_to_a_freed_packet_is_counted_in_full)
{
    heap_start(8, 8);
    struct packet packet = small_packet(500);
    free_and_fill(&packet);
    scribble(&packet, 100, 300);
    ck_assert(find_damage(&damage));
    expect_blame(&packet, DAMAGED_FILL, 100, 399);
    ck_assert(damage.count == 300 && damage.bytes[MOST_DAMAGED_BYTES - 1].offset == 163);
}

static const enum state states_between[] = {STATE_LIVE, STATE_FREED, STATE_DROPPED, STATE_UNUSED};

TEST_EACH(an_overflow_is_blamed_on_the_packet_it_started_from, states_between)
{
    make_row();
    if (states_between[_i] == STATE_FREED)
        free_and_fill(&row[2]);
    set_state(&row[2], states_between[_i]);
    scribble(&row[1], 0, 3 * STRIDE + 4);
    for (int victim = 3; victim <= 4; victim++) {
        ck_assert(damage_explain(&row[victim], &damage));
        expect_blame(&row[1], DAMAGED_HIGH_GUARD, SIZE, STRIDE - 9);
    }
    expect_told_once();
}

TEST(an_overflow_is_followed_back_into_the_slab_before)
{
    heap_start(8, 8);
    struct packet first = small_packet(30000);
    struct packet victim = small_packet(SIZE);
    ck_assert_uint_eq(first.slab->memory.end, victim.slab->memory.begin);
    scribble(&first, 0, victim.start - first.start);
    ck_assert(damage_explain(&victim, &damage));
    ck_assert(damage.packet.start == first.start && damage.part == DAMAGED_HIGH_GUARD);
    expect_told_once();
}

TEST(an_underflow_is_not_blamed_on_the_packet_below)
{
    make_row();
    scribble(&row[3], -12, 12);
    for (int witness = 2; witness <= 3; witness++) {
        ck_assert(damage_explain(&row[witness], &damage));
        expect_blame(&row[3], DAMAGED_LOW_GUARD, -8, -1);
    }
    expect_told_once();
}

TEST(separate_faults_in_neighbours_are_told_separately)
{
    make_row();
    scribble(&row[1], SIZE, 1);
    scribble(&row[2], -8, 8);
    ck_assert(find_damage(&damage));
    expect_blame(&row[1], DAMAGED_HIGH_GUARD, SIZE, SIZE);
    damage_mark_reported(&damage);
    ck_assert(find_damage(&damage));
    expect_blame(&row[2], DAMAGED_LOW_GUARD, -8, -1);
}

TEST(a_packet_that_changes_under_the_check_is_not_accused)
{
    make_row();
    record_begin_change(row[0].record);
    scribble(&row[0], SIZE, 1);
    ck_assert(!damage_check(&row[0]) && !find_damage(&damage));
    packet_mark_reported(&row[0]);
    ck_assert(!record_read(row[0].record).status.reported);
}

TEST(a_search_of_a_range_covers_the_slots_that_touch_it)
{
    make_row();
    scribble(&row[2], SIZE, 1);
    struct range slot = row[2].guarded;
    struct range memory = row[2].slab->memory;
    lock_take(LOCK_HEAP);
    ck_assert(damage_find_in((struct range){memory.begin - 3 * UNIT, slot.begin + 1}, &damage));
    ck_assert(damage_find_in((struct range){slot.end - 1, memory.end + 3 * UNIT}, &damage));
    ck_assert(!damage_find_in((struct range){memory.begin, slot.begin}, &damage));
    ck_assert(!damage_find_in((struct range){slot.end, memory.end}, &damage));
    ck_assert(!damage_find_in((struct range){memory.end - 1, memory.end}, &damage));
}

TEST(a_guard_on_a_page_that_the_program_protected_is_left_alone)
{
    heap_start(8, 8);
    struct packet packet = large_packet(page_size() + 100, page_size());
    packet.seen.status.alignment_log = __builtin_ctzl(page_size());
    set_state(&packet, STATE_LIVE);
    ck_assert(protection_forbid((struct range){packet.start, packet.start + 2 * page_size()}, BY_MPROTECT));
    ck_assert(!find_damage(&damage));
}
