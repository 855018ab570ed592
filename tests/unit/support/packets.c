#include "support/packets.h"

#include "base/system/lock.h"
#include "heap/large.h"
#include "heap/pattern.h"
#include "heap/span.h"
#include "support/harness.h"

#include <sys/mman.h>

/* As in glibc, a block starts just after a header that holds its size. */
enum { HEADER_WORDS = 2 };

struct block_source blocks = {.largest = SIZE_MAX};
__thread struct cache own_cache;

static void *allocate_block(size_t size)
{
    if (size > blocks.largest)
        return NULL;
    size += HEADER_WORDS * sizeof size;
    size_t *header =
        mmap((void *)blocks.next_at, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    EXPECT(header != MAP_FAILED && (!blocks.next_at || (uintptr_t)header == blocks.next_at));
    /* Where huge pages are always on, one touch would make 512 pages resident. */
    madvise(header, size, MADV_NOHUGEPAGE);
    *header = size;
    fetch_add(&blocks.blocks_out, 1);
    return header + HEADER_WORDS;
}

static void release_block(void *block)
{
    size_t *header = (size_t *)block - HEADER_WORDS;
    EXPECT(munmap(header, *header) == 0);
    fetch_add(&blocks.blocks_out, -1);
}

void heap_start(size_t low_guard, size_t high_guard)
{
    patterns_start(low_guard, high_guard);
    spans_start((struct next_allocator){allocate_block, release_block});
}

static struct packet bring_to_life(struct slot slot, size_t size)
{
    static uint64_t last_number;
    struct slab *slab = slab_at(slot.address);
    EXPECT(slab);
    record_begin_change(slot.record);
    struct record record = {.identity.number = fetch_add(&last_number, 1) + 1, .status.state = STATE_LIVE};
    struct packet packet = packet_of_size(slab, slot.record - slab->records, record, size);
    uint64_t pattern = guard_pattern(record.identity.number);
    pattern_write(packet.guarded.begin, packet.start, pattern);
    pattern_write(packet_end(&packet), packet.guarded.end, pattern);
    record_publish(slot.record, packet.seen.identity, record.status);
    return packet;
}

struct packet small_packet(size_t size)
{
    struct slot slot;
    EXPECT(cache_take(&own_cache, size_class_of(larger(size, 1) + guards.both), false, &slot));
    return bring_to_life(slot, size);
}

struct packet large_packet(size_t size, size_t alignment)
{
    struct slot slot;
    EXPECT(large_take(size, alignment, &slot));
    return bring_to_life(slot, size);
}

struct packet paged_packet(enum layout layout, size_t size)
{
    struct slot slot;
    EXPECT(paged_take(layout, size, MALLOC_ALIGNMENT, &slot) == PAGED_PLACED);
    struct packet packet = bring_to_life(slot, size);
    paged_arm(&packet);
    return packet;
}

void row_of_packets(struct packet *packets, size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++) {
        packets[i] = small_packet(size);
        EXPECT(!i || packets[i].slot == packets[i - 1].guarded.end);
    }
}

void set_state(struct packet *packet, enum state state)
{
    packet->seen.status.state = state;
    record_set_status(packet->record, packet->seen.status);
}

void free_and_fill(struct packet *packet)
{
    record_begin_change(packet->record);
    pattern_write(packet->guarded.begin, packet->guarded.end, FREED_FILL);
    set_state(packet, STATE_FREED);
}

void release_packet(struct packet *packet)
{
    if (packet->slab->layout == LAYOUT_LARGE) {
        large_give_back(packet);
        return;
    }
    set_state(packet, STATE_DROPPED);
    cache_put(&own_cache, packet->slab->pool, slot_of(packet));
}

struct slot slot_of(const struct packet *packet)
{
    return (struct slot){packet->slot, packet->record};
}

void scribble(const struct packet *packet, intptr_t offset, size_t length)
{
    memset((void *)(packet->start + offset), 'x', length);
}

bool find_damage(struct damage *damage)
{
    lock_take(LOCK_HEAP);
    bool found = damage_find_anywhere(damage);
    lock_release(LOCK_HEAP);
    return found;
}

void expect_room(uintptr_t address, size_t room, bool is_served)
{
    size_t by_shortcut = packet_room_by_shortcut(address);
    EXPECT(packet_room_at(address) == room);
    EXPECT(by_shortcut == room || (!by_shortcut && !is_served));
}
