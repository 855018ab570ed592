#include "track/accesses/stray_accesses.h"

#include "heap/protection.h"
#include "track/accesses/access.h"
#include "track/accesses/stray_steps.h"

enum { BACKWARDS_FLAG = 0x400 };

struct touched {
    uintptr_t address;
    size_t length;
};

static ALWAYS_INLINE struct touched touched_by(const struct stub_frame *frame, const struct check *check,
                                               uintptr_t address, size_t count)
{
    size_t length;
    if (__builtin_mul_overflow(count, check->size, &length))
        length = SIZE_MAX;
    bool goes_down = check->kind > CHECK_WRITE && frame->flags & BACKWARDS_FLAG;
    return (struct touched){goes_down ? address + check->size - length : address, length};
}

static ALWAYS_INLINE struct touched most_touched_by(const struct stub_frame *frame, const struct check *check)
{
    return touched_by(frame, check, stub_address(frame, check->address),
                      check->kind > CHECK_WRITE ? frame->registers[RCX] : 1);
}

bool accesses_are_surely_valid(const struct stub_frame *frame)
{
    const struct stub_tail *tail = frame->tail;
    for (const struct check *check = tail->checks; check < tail->checks + tail->count; check++) {
        struct touched touched = most_touched_by(frame, check);
        if (check->kind >= CHECK_SCAN || touched.length > packet_room_by_shortcut(touched.address))
            return false;
    }
    return true;
}

/* An aligned word cannot cross a page, so code that wants only some of its bytes may read it whole. */
static bool is_partial_load(const struct check *check, struct touched touched)
{
    if (check->kind != CHECK_READ || touched.length < sizeof(uint32_t) ||
        __builtin_popcountl(touched.length) != 1 || touched.address % touched.length)
        return false;
    for (size_t offset = 0; offset < touched.length; offset += MALLOC_ALIGNMENT)
        if (access_room((const void *)(touched.address + offset)))
            return true;
    return access_room((const void *)(touched.address + touched.length - 1)); /* an item may begin anywhere */
}

/* A large packet is inaccessible once it is freed. From its first stray on, this page has guard bytes
 * instead. */
static void open_closed_pages(struct touched touched)
{
    for (uintptr_t at = touched.address; at - touched.address < touched.length; at = page_of(at).end) {
        struct packet packet;
        if (!packet_at(at, &packet) || packet.slab->layout != LAYOUT_LARGE ||
            packet.seen.status.state != STATE_DROPPED)
            return;
        if (address_is_unreadable(at) && protection_allow(page_of(at), BY_MPROTECT))
            pattern_write(page_of(at).begin, page_of(at).end, FREED_FILL);
    }
}

/* The fence of a packet on pages reports the access itself. */
static bool meets_fence(struct touched touched)
{
    const struct slab *slab = slab_at(touched.address);
    return slab && layout_is_paged(slab->layout) &&
           (address_is_unreadable(touched.address) ||
            address_is_unreadable(touched.address + touched.length - 1));
}

static void check_touched(const struct stub_frame *frame, const struct check *check, struct touched touched)
{
    if (touched.length <= access_room((const void *)touched.address) || is_partial_load(check, touched) ||
        meets_fence(touched))
        return;
    bool is_write = check->kind == CHECK_WRITE || check->kind == CHECK_REPEATED_WRITE;
    enum fault_news news =
        access_raise(&(struct call){.stack = stub_stack(frame, check)}, is_write ? ACCESS_WRITE : ACCESS_READ,
                     touched.address, touched.length);
    open_closed_pages(touched);
    if (news != FAULT_SUPPRESSED || access_meets_closed_bytes(touched.address, touched.length))
        stray_steps_show(frame, check, (struct range){touched.address, touched.address + touched.length},
                         is_write);
}

static uint64_t element_at(uintptr_t address, size_t size)
{
    uint64_t value = 0;
    while (size--)
        value = value << 8 | ((const uint8_t *)address)[size];
    return value;
}

/* Runs the search here, as far as the heap allows, to see whether it would go further. */
static void check_search(const struct stub_frame *frame, const struct check *check)
{
    bool compares = check->kind == CHECK_COMPARE;
    intptr_t step = frame->flags & BACKWARDS_FLAG ? -check->size : check->size;
    uintptr_t starts[] = {frame->registers[RDI], frame->registers[RSI]};
    if (!slab_at(starts[0]) && !(compares && slab_at(starts[1])))
        return;
    for (size_t count = 0; count < frame->registers[RCX]; count++) {
        uint64_t values[] = {0, element_at((uintptr_t)&frame->registers[RAX], check->size)};
        for (size_t i = 0; i <= compares; i++) {
            uintptr_t at = starts[i] + count * step;
            if (access_room((const void *)at) < check->size) {
                check_touched(frame, check, touched_by(frame, check, starts[i], count + 1));
                return;
            }
            if ((!count || at % CODE_PAGE < check->size) && !slab_at(at) && address_is_unreadable(at))
                return;
            values[i] = element_at(at, check->size);
        }
        if ((values[0] == values[1]) != (check->address.scale == PREFIX_REPEAT))
            return;
    }
}

void accesses_check(const struct stub_frame *frame)
{
    const struct stub_tail *tail = frame->tail;
    for (const struct check *check = tail->checks; check < tail->checks + tail->count; check++) {
        if (check->kind >= CHECK_SCAN)
            check_search(frame, check);
        else
            check_touched(frame, check, most_touched_by(frame, check));
    }
}
