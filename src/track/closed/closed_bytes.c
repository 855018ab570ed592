#include "track/closed/closed_bytes.h"

#include "base/containers/table.h"
#include "base/protocols/rewritten.h"
#include "base/system/lock.h"
#include "base/system/touched_pages.h"
#include "heap/packet.h"
#include "track/closed/closable_memory.h"

enum { LINE = 64, LINES = UNIT / LINE, LEAST_PAGE = 4096 };

/* How far a checked call looks ahead, and how much of each end of a range is closed even if untouched. */
#define FARTHEST_LOOK MIB
#define ALWAYS_CLOSED (64 * KIB)

struct closed_unit {
    uint64_t hash; /* of its address */
    uintptr_t begin;
    struct closed_unit *next;
    uint8_t *data; /* NULL until a byte is closed */
    uint32_t generations[UNIT / LEAST_PAGE];
    uint64_t lines[LINES / 64]; /* a bit for each line with a closed byte */
    uint64_t bytes[LINES];      /* a bit for each closed byte */
};

/* Written under LOCK_HIDDEN. */
static struct item_set units;
static struct closed_unit *newest_unit;
bool closed_bytes_exist;

static struct closed_unit *unit_at(uintptr_t address)
{
    return item_set_find(&units, hash_step(0, address / UNIT), NULL, NULL);
}

static struct closed_unit *unit_made_at(uintptr_t address)
{
    struct closed_unit *unit = unit_at(address);
    if (unit || !(unit = metadata_allocate(sizeof *unit)))
        return unit;
    unit->hash = hash_step(0, address / UNIT);
    unit->begin = round_down(address, UNIT);
    unit->next = newest_unit;
    if (!item_set_add(&units, unit))
        return NULL;
    /* As if a slab lay there, so that the quick look of a checked call is in doubt. */
    shortcuts_share_for_good(address);
    store_relaxed(&closed_bytes_exist, true);
    return newest_unit = unit;
}

/* DROP opens bytes whose memory is gone. SHOW and HIDE move the data of bytes that stay closed. */
enum action { CLOSE, OPEN, DROP, SHOW, HIDE };

#define EACH_BIT(at, bits)                                                                                   \
    for (uint64_t rest_ = (bits), at; rest_ && (at = __builtin_ctzl(rest_), 1); rest_ &= rest_ - 1)

static void set_aside(uint8_t *memory, uint8_t *data, uint64_t bits, bool replaces_all)
{
    EACH_BIT(at, bits)
    {
        /* Zeroes are not written, so they take no memory. */
        if ((replaces_all || memory[at] != GUARD_BYTE) && data[at] != memory[at])
            data[at] = memory[at];
        memory[at] = GUARD_BYTE;
    }
}

/* A byte that is not the guard has been written by code without tests, or by the kernel, and stays. */
static void put_back(uint8_t *memory, uint8_t *data, uint64_t bits, bool stays_closed)
{
    EACH_BIT(at, bits)
    {
        if (memory[at] == GUARD_BYTE)
            memory[at] = data[at];
        /* For the case that just this value is written meanwhile. */
        if (stays_closed)
            data[at] = GUARD_BYTE;
    }
}

/* The same two for a whole line. Pools close and open the rest of a block again and again. */
static ALWAYS_INLINE void swap_line(uint8_t *memory, uint8_t *data, enum action action)
{
    typedef uint8_t __attribute__((vector_size(16), may_alias)) bytes;
    struct __attribute__((may_alias)) line {
        bytes parts[LINE / sizeof(bytes)];
    };
    bytes *in_memory = (bytes *)memory, *in_data = (bytes *)data;
    loose_pair differences = {0};
#pragma GCC unroll 4
    for (size_t i = 0; i < LINE / sizeof(bytes); i++) {
        bytes is_guard = (bytes)(in_memory[i] == GUARD_BYTE);
        if (action == OPEN)
            in_memory[i] = (in_data[i] & is_guard) | (in_memory[i] & ~is_guard);
        else
            differences |= (loose_pair)(in_memory[i] ^ in_data[i]);
    }
    if (!pair_is_zero(differences))
        *(struct line *)data = *(const struct line *)memory;
#pragma GCC unroll 4
    for (size_t i = 0; i < LINE / sizeof(bytes) && action == CLOSE; i++)
        in_memory[i] = (bytes){0} + GUARD_BYTE;
}

static ALWAYS_INLINE bool act_on_line(struct closed_unit *unit, size_t line, uint64_t chosen,
                                      enum action action)
{
    uint64_t bytes = unit->bytes[line];
    uint64_t affected = chosen & (action == CLOSE ? ~bytes : bytes);
    if (!affected)
        return false;
    uint8_t *memory = (uint8_t *)unit->begin + line * LINE, *data = unit->data + line * LINE;
    if ((action == CLOSE || action == OPEN) && affected == UINT64_MAX)
        swap_line(memory, data, action);
    else if (action == CLOSE || action == HIDE)
        set_aside(memory, data, affected, action == CLOSE);
    else if (action == OPEN || action == SHOW)
        put_back(memory, data, affected, action == SHOW);
    if (action == SHOW || action == HIDE)
        return true;
    bytes ^= affected;
    uint64_t *lines = &unit->lines[line / 64], bit = (uint64_t)1 << line % 64;
    store_relaxed(&unit->bytes[line], bytes);
    store_relaxed(lines, bytes ? *lines | bit : *lines & ~bit);
    return true;
}

static ALWAYS_INLINE bool act_on_unit(struct closed_unit *unit, struct range range, enum action action)
{
    bool any = false;
    uintptr_t end = smaller(range.end, unit->begin + UNIT);
    for (uintptr_t at = larger(range.begin, unit->begin), next; at < end; at = next) {
        next = smaller(round_up(at + 1, LINE), end);
        any |= act_on_line(unit, at % UNIT / LINE, UINT64_MAX >> (LINE - (next - at)) << at % LINE, action);
    }
    for (uintptr_t at = larger(range.begin, unit->begin); action == DROP && at < end; at += LEAST_PAGE)
        unit->generations[at % UNIT / LEAST_PAGE]++;
    return any;
}

/* On the units that exist. */
static ALWAYS_INLINE bool act(struct range range, enum action action)
{
    bool any = false;
    if ((range.end - range.begin) / UNIT > units.count) {
        for (struct closed_unit *unit = newest_unit; unit; unit = unit->next)
            any |= act_on_unit(unit, range, action);
        return any;
    }
    for (uintptr_t number = range.begin / UNIT; number <= range.end / UNIT; number++) {
        struct closed_unit *unit = unit_at(number * UNIT);
        any |= unit && act_on_unit(unit, range, action);
    }
    return any;
}

static void close_all_of(struct range range)
{
    for (uintptr_t at = range.begin; at < range.end; at = round_up(at + 1, UNIT)) {
        struct closed_unit *unit = unit_made_at(at);
        if (unit && (unit->data || (unit->data = metadata_allocate_sparse(UNIT))))
            act_on_unit(unit, range, CLOSE);
    }
}

/* An arena that is only reserved must not come to take memory. */
static void close_touched_pages(struct range range)
{
    unsigned char answers[512];
    for (struct range pages = {range.begin, 0}; pages.begin < range.end; pages.begin = pages.end) {
        pages.end = smaller(pages.begin + sizeof answers * page_size(), range.end);
        if (!pages_are_resident(pages, answers))
            return;
        for (size_t i = 0; i < (pages.end - pages.begin) / page_size(); i++)
            if (answers[i] & 1)
                close_all_of(page_of(pages.begin + i * page_size()));
    }
}

/* This keeps the packet off the quick paths, both of the checked calls and of free. */
static void note_in_packet(uintptr_t address)
{
    const union status flag = {.has_closed_bytes = true};
    struct record *record = live_record_at(address, &(struct range){0});
    if (record && !status_has_any(record, flag))
        __atomic_fetch_or(&record->status.word, flag.word, __ATOMIC_RELEASE);
}

void closed_bytes_close(struct range range)
{
    for (struct range part; range.begin < range.end;) {
        if (!closable_take_part(&range, &part))
            continue;
        note_in_packet(part.begin);
        struct range middle = {round_up(part.begin + ALWAYS_CLOSED, page_size()),
                               round_down(part.end - smaller(part.end, ALWAYS_CLOSED), page_size())};
        if (middle.begin >= middle.end)
            middle = (struct range){part.end, part.end};
        close_all_of((struct range){part.begin, middle.begin});
        close_touched_pages(middle);
        close_all_of((struct range){middle.end, part.end});
    }
}

void closed_bytes_open(struct range range)
{
    act(range, OPEN);
}

void closed_bytes_expect_behind(struct range range)
{
    if (slab_at(range.begin))
        return;
    unit_made_at(range.begin);
    for (uintptr_t at = range.end - smaller(range.end - range.begin, FARTHEST_LOOK); at < range.end;
         at += UNIT)
        unit_made_at(at);
}

uint64_t closed_bytes_generation(uintptr_t address)
{
    const struct record *record = live_record_at(address, &(struct range){0});
    if (record || slab_at(address))
        return ~(uint64_t)(record ? record_read(record).identity.number : 0);
    const struct closed_unit *unit = unit_at(address);
    return unit ? unit->generations[address % UNIT / LEAST_PAGE] : 0;
}

/* UNIT if there is none from this offset on. */
static size_t first_closed(const struct closed_unit *unit, size_t offset)
{
    uint64_t bytes = load_relaxed(&unit->bytes[offset / LINE]) >> offset % LINE;
    if (bytes)
        return offset + __builtin_ctzl(bytes);
    for (size_t line = offset / LINE + 1; line < LINES; line++) {
        uint64_t lines = load_relaxed(&unit->lines[line / 64]) >> line % 64;
        line = lines ? line + __builtin_ctzl(lines) : line | 63;
        if (lines && (bytes = load_relaxed(&unit->bytes[line])))
            return line * LINE + __builtin_ctzl(bytes);
    }
    return UNIT;
}

size_t closed_bytes_room(uintptr_t address, size_t room)
{
    if (room == NOT_HEAP && !unit_at(address))
        return room;
    for (uintptr_t at = address; at - address < smaller(room, FARTHEST_LOOK); at = round_up(at + 1, UNIT)) {
        const struct closed_unit *unit = unit_at(at);
        size_t offset = unit ? first_closed(unit, at % UNIT) : UNIT;
        if (offset < UNIT)
            return smaller(room, unit->begin + offset - address);
    }
    return room;
}

bool closed_bytes_show(struct range range)
{
    return act(range, SHOW);
}

void closed_bytes_hide(struct range range)
{
    act(range, HIDE);
}

void closed_bytes_visit(void (*visit)(struct range run, uintptr_t data, void *context), void *context)
{
    enum { WORD = sizeof(uintptr_t) };
    for (const struct closed_unit *unit = newest_unit; unit; unit = unit->next) {
        const uint8_t *of_word = (const uint8_t *)unit->bytes;
        for (size_t begin = 0, end; unit->data && begin < UNIT; begin = end + WORD) {
            for (end = begin; end < UNIT && of_word[end / WORD] == UINT8_MAX;)
                end += WORD;
            if (begin < end)
                visit((struct range){unit->begin + begin, unit->begin + end}, (uintptr_t)unit->data + begin,
                      context);
        }
    }
}

void closed_bytes_note_change(struct range range, enum memory_change change)
{
    if (locks_held)
        return;
    lock_take(LOCK_HIDDEN);
    closable_forget(range);
    if (change != MEMORY_MADE_WRITABLE)
        act(range, change == MEMORY_GONE ? DROP : OPEN);
    lock_release(LOCK_HIDDEN);
}

void closed_bytes_drop_unmapped(void)
{
    if (!load_relaxed(&closed_bytes_exist) || locks_held)
        return;
    lock_take(LOCK_HIDDEN);
    closable_forget((struct range){0, UINTPTR_MAX});
    for (struct closed_unit *unit = newest_unit; unit; unit = unit->next)
        for (uintptr_t at = unit->begin; at < unit->begin + UNIT && !slab_at(at); at += page_size())
            if (address_is_unreadable(at))
                act_on_unit(unit, page_of(at), DROP);
    lock_release(LOCK_HIDDEN);
}
