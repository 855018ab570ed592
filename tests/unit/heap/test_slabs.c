#include "base/system/lock.h"
#include "heap/pattern.h"
#include "heap/span.h"
#include "support/harness.h"
#include "support/input.h"
#include "support/packets.h"

TEST(each_size_gets_the_smallest_class_that_holds_it)
{
    for (size_t bytes = 1; bytes <= LARGEST_SLOT; bytes++) {
        unsigned size_class = size_class_of(bytes);
        size_t stride = size_class_stride(size_class);
        EXPECT(size_class != SINGLE_POOL && size_class < CLASS_COUNT && stride % MALLOC_ALIGNMENT == 0);
        EXPECT(stride >= bytes && size_class_stride(size_class - 1) < bytes);
        EXPECT(stride - bytes < larger(16, bytes / 8));
    }
    ck_assert_uint_eq(size_class_of(LARGEST_SLOT), CLASS_COUNT - 1);
}

static const size_t low_guards[] = {1, 9, 200};

TEST_EACH(every_slab_is_aligned_and_divides_exactly, low_guards)
{
    heap_start(low_guards[_i], 8);
    ck_assert_uint_ge(guards.low, low_guards[_i]);
    for (unsigned size_class = size_class_of(guards.both + 1); size_class < CLASS_COUNT; size_class++) {
        size_t stride = size_class_stride(size_class);
        struct packet packet = small_packet(stride - guards.both);
        const struct slab *slab = packet.slab;
        EXPECT(slab->stride == stride && packet.size == stride - guards.both);
        EXPECT(packet.start % smaller(stride & -stride, MOST_SLOT_ALIGNMENT) == 0);
        EXPECT(slab->first_slot >= slab->memory.begin + WIDEST_VECTOR);
        EXPECT(slab->first_slot + slab->extent <= slab->memory.end);
        for (size_t offset = 0; offset < slab->extent; offset++)
            EXPECT(slab_index(slab, offset) == offset / stride);
    }
}

TEST_EACH(every_byte_of_a_full_slab_has_the_room_of_its_packet, low_guards)
{
    heap_start(low_guards[_i], 8);
    for (unsigned size_class = size_class_of(guards.both + 1); size_class < CLASS_COUNT; size_class++) {
        size_t size = size_class_stride(size_class) - guards.both;
        const struct slab *slab = small_packet(size).slab;
        while (small_packet(size).slab == slab) {
        }
        struct packet found;
        for (uintptr_t at = slab->memory.begin; at < slab->memory.end; at++) {
            bool is_inside = packet_at(at, &found) && at - found.start < size;
            expect_room(at, is_inside ? packet_end(&found) - at : 0, true);
        }
    }
}

TEST(any_address_leads_to_its_packet)
{
    heap_start(8, 8);
    struct packet row[3], found;
    row_of_packets(row, COUNT_OF(row), 21);
    free_and_fill(&row[1]);
    for (size_t i = 0; i < COUNT_OF(row); i++) {
        for (uintptr_t at = row[i].slot; at < row[i].guarded.end; at++) {
            EXPECT(packet_at(at, &found) && found.start == row[i].start && found.size == 21);
            EXPECT(found.seen.identity.number == i + 1 && packet_is_freed(&found) == (i == 1));
            bool usable = i != 1 && at >= found.start && at < packet_end(&found);
            expect_room(at, usable ? packet_end(&found) - at : 0, true);
        }
    }
    const uintptr_t others[] = {
        0, UINTPTR_MAX, FREED_FILL, ADDRESS_MASK, (uintptr_t)row, row[0].slot - 1, row[2].guarded.end};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        EXPECT(!packet_at(others[i], &found));
    ck_assert(packet_near(row[2].guarded.end + 1000, &found) && found.start == row[2].start);
    ck_assert(packet_near(row[0].slot - 20, &found) && found.start == row[0].start);
    ck_assert(!packet_near(row[2].guarded.end + 8192, &found));
}

static void add_size(const struct packet *packet, void *sum)
{
    *(size_t *)sum += packet->size;
}

static size_t live_bytes(void)
{
    size_t sum = 0;
    lock_take(LOCK_HEAP);
    packets_visit_live(add_size, &sum);
    lock_release(LOCK_HEAP);
    return sum;
}

TEST(packets_never_overlap_whatever_the_order_of_frees)
{
    static struct packet live[2000];
    heap_start(8, 8);
    size_t expected = 0;
    for (int round = 0; round < 30000; round++) {
        struct packet *packet = &live[random_below(COUNT_OF(live))];
        if (packet->slab) {
            EXPECT(!damage_check(packet) && record_is_still(packet->record, packet->seen));
            expected -= packet->size;
            release_packet(packet);
        }
        size_t size = random_below((size_t)2 << random_below(17));
        *packet = size + guards.both > LARGEST_SLOT ? large_packet(size, 16) : small_packet(size);
        scribble(packet, 0, smaller(size, 2000));
        expected += size;
        if (round % 5000 == 0)
            cache_drain(&own_cache);
    }
    ck_assert_uint_eq(live_bytes(), expected);
    ck_assert(!find_damage(&(struct damage){0}));
}

TEST(a_cache_takes_the_lock_once_for_many_packets)
{
    heap_start(8, 8);
    struct packet packet = small_packet(16);
    uintptr_t first = packet.start;
    for (int round = 0; round < 1000; round++) {
        release_packet(&packet);
        packet = small_packet(16);
        EXPECT(packet.start == first);
    }
    ck_assert_uint_eq(pool_usage(packet.slab->pool).locks, 1);
    ck_assert_uint_eq(cache_allocations(&own_cache, packet.slab->pool), 1001);
}

TEST(a_slot_given_back_twice_is_handed_out_once)
{
    heap_start(8, 8);
    struct packet packet = small_packet(16);
    uint32_t free_before = packet.slab->free_count;
    pool_give_back(slot_of(&packet));
    pool_give_back(slot_of(&packet));
    ck_assert_uint_eq(packet.slab->free_count, free_before + 1);
}

/* Only the guards' pages are touched, so this much costs little. */
static void allocate_and_release(size_t bytes, size_t size)
{
    static struct packet packets[8000];
    for (size_t i = 0; i < bytes / size; i++)
        packets[i] = small_packet(size);
    for (size_t i = 0; i < bytes / size; i++)
        release_packet(&packets[i]);
    cache_drain(&own_cache);
}

TEST(empty_slabs_serve_another_size_class)
{
    heap_start(8, 8);
    /* The first two spans have 12M: room for either lot, but not for both. */
    allocate_and_release(7 * MIB, 4000);
    allocate_and_release(7 * MIB, 9000);
    ck_assert_uint_eq(blocks.blocks_out, 2);
}

TEST(idle_spans_go_back_to_the_next_allocator)
{
    set_option("disable", "huge-pages");
    heap_start(8, 8);
    allocate_and_release(200 * MIB, 32000);
    size_t kept = 0;
    for (const struct span *span = spans_first(); span; span = span->next)
        kept += span->memory.end - span->memory.begin;
    ck_assert_uint_le(kept, 160 * MIB);
    ck_assert_uint_eq(live_bytes(), 0);
}

TEST(short_lived_packets_leave_no_holes_among_lasting_ones)
{
    heap_start(8, 8);
    own_cache.separates_short_lived = true;
    enum { SIZE_CLASS = 4, RUN = 100 };
    struct slot last[2];
    for (int taken = 0; taken < 2 * RUN; taken++) {
        bool is_short_lived = taken % 2;
        struct slot slot;
        ck_assert(cache_take(&own_cache, SIZE_CLASS, is_short_lived, &slot));
        EXPECT(taken < 2 || slot.address == last[is_short_lived].address + size_class_stride(SIZE_CLASS));
        last[is_short_lived] = slot;
    }
    cache_drain(&own_cache);
    const struct slab *slab = slab_at(last[0].address);
    ck_assert_uint_eq(slab->slot_count - slab->free_count, 2UL * RUN);
}

TEST(a_busy_bin_takes_a_whole_slab_at_once)
{
    heap_start(8, 8);
    own_cache.separates_short_lived = true;
    enum { SIZE_CLASS = 4, MANY = 20000 };
    struct slot slot;
    for (int taken = 0; taken < MANY; taken++)
        EXPECT(cache_take(&own_cache, SIZE_CLASS, false, &slot));
    ck_assert_uint_eq(slab_at(slot.address)->free_count, 0);
    uint64_t locks = pool_usage(SIZE_CLASS).locks;
    for (size_t taken = 0; taken < 4UL * slab_at(slot.address)->slot_count; taken++)
        EXPECT(cache_take(&own_cache, SIZE_CLASS, false, &slot));
    ck_assert_uint_eq(pool_usage(SIZE_CLASS).locks - locks, 4);
}

TEST(runs_hold_the_lowest_free_slots_and_no_more_than_were_asked_for)
{
    enum { STRIDE = 32, MOST_SLOTS = UNIT / STRIDE };
    heap_start(8, 8);
    const struct slab_shape shape = {STRIDE / 16, LAYOUT_SMALL, STRIDE, 8, 16};
    static bool is_out[MOST_SLOTS];
    struct slot kept;
    ck_assert(pool_take(&shape, &kept));
    struct slab *slab = slab_at(kept.address);
    is_out[0] = true;
    for (int round = 0; round < 300; round++) {
        struct run runs[MOST_SLOTS / 64];
        size_t left = 1 + random_below(300);
        size_t expected = 0;
        for (size_t count = pool_take_runs(&shape, runs, left); count--;) {
            const struct run *run = &runs[count];
            size_t first = run->first.record - slab->records;
            EXPECT(run->free && run->first.address == slab_slot(slab, first));
            for (uint64_t bits = run->free; bits; bits &= bits - 1, left--) {
                while (is_out[expected])
                    expected++;
                EXPECT(first + __builtin_ctzl(bits) == expected && expected < slab->used_count);
                is_out[expected] = true;
            }
        }
        EXPECT(!left);
        for (size_t i = 1; i < slab->slot_count; i++) {
            if (is_out[i] && random_below(2)) {
                pool_give_back((struct slot){slab_slot(slab, i), &slab->records[i]});
                is_out[i] = false;
            }
        }
    }
}

TEST(a_span_ends_at_a_fence)
{
    heap_start(8, 8);
    struct range memory = small_packet(1).slab->span->memory;
    ck_assert(address_is_writable(memory.end - 1) && !address_is_readable(memory.end));
}

TEST(a_tight_next_allocator_gives_small_spans_and_then_none)
{
    heap_start(8, 8);
    blocks.largest = MIB;
    struct packet first = small_packet(1000);
    blocks.largest = 0;
    unsigned size_class = first.slab->pool;
    struct slot slot;
    size_t count = 0;
    while (cache_take(&own_cache, size_class, false, &slot))
        count++;
    ck_assert(count > 400 && count < 1024 && !locks_held);
    release_packet(&first);
    ck_assert(cache_take(&own_cache, size_class, false, &slot) && slot.address == first.slot);
}

TEST(a_span_that_cannot_be_recorded_is_given_back)
{
    heap_start(8, 8);
    refuse_new_mappings();
    ck_assert(!pool_take(&(struct slab_shape){2, LAYOUT_SMALL, 32, 8, 16}, &(struct slot){0}));
    ck_assert_uint_eq(blocks.blocks_out, 0);
}
