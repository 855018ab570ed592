#include "track/unset/sightings.h"

#include "base/containers/table.h"
#include "base/system/lock.h"
#include "track/unset/doubts.h"
#include "track/unset/excuses.h"
#include "track/unset/unset_report.h"

typedef uint32_t __attribute__((aligned(1), may_alias)) unaligned_word;

/* The last unset value that this thread passed on. A byte has no other proof. */
static THREAD_LOCAL struct {
    uint64_t value;
    size_t size; /* 0 without one */
    struct origin origin;
    const struct stack *stack;
} leaving;

/* Each stack is judged once for each key. Written under LOCK_REPORT. */
static struct item_set judged;

static uint8_t byte_of(uint64_t value, size_t index)
{
    return value >> 8 * index;
}

static size_t top_index(const struct sighting *sighting)
{
    return 31 - __builtin_clz(sighting->use.bytes);
}

static bool is_wide(const struct sighting *sighting)
{
    return sighting->size >= UNSET_WORD || sighting->use.kind == USE_IN_CALL;
}

static bool is_on_its_page(const struct sighting *sighting, uintptr_t address)
{
    return (address ^ sighting->address) < CODE_PAGE;
}

/* Where the word lies that would hold the highest byte that matters, counted from the value. A copy need not
 * be aligned. */
static intptr_t word_offset(const struct sighting *sighting)
{
    size_t top = top_index(sighting);
    if (sighting->size >= UNSET_WORD)
        return (intptr_t)round_down(top, UNSET_WORD);
    if (sighting->value == UNSET_MARK && is_on_its_page(sighting, sighting->address - (UNSET_WORD - 1)) &&
        is_wide(sighting))
        return 1 - UNSET_WORD;
    return (intptr_t)(round_down(sighting->address + top, UNSET_WORD) - sighting->address);
}

static uint32_t word_of(const struct sighting *sighting)
{
    if (sighting->size >= UNSET_WORD)
        return sighting->value >> 8 * word_offset(sighting);
    return sighting->address ? *(const unaligned_word *)(sighting->address + word_offset(sighting)) : 0;
}

/* Eight bytes are beyond chance. */
static bool is_two_words(const struct sighting *sighting)
{
    return sighting->size > UNSET_WORD && sighting->value == word_of(sighting) * 0x100000001U;
}

static bool word_repeats(const struct sighting *sighting)
{
    uint32_t word = word_of(sighting);
    if (is_two_words(sighting))
        return true;
    uintptr_t at = sighting->address + word_offset(sighting);
    return sighting->address && ((is_on_its_page(sighting, at - UNSET_WORD) &&
                                  *(const unaligned_word *)(at - UNSET_WORD) == word) ||
                                 (is_on_its_page(sighting, at + 2 * (size_t)UNSET_WORD - 1) &&
                                  *(const unaligned_word *)(at + UNSET_WORD) == word));
}

static bool is_leaving_value(const struct sighting *sighting)
{
    size_t size = smaller(leaving.size, sighting->size);
    return size && !((leaving.value ^ sighting->value) << (64 - 8 * size)) &&
           top_index(sighting) < leaving.size;
}

/* An argument is used within a call that soon follows, and a result soon after a return. Anywhere else, an
 * equal byte is chance. */
static bool follows_leaving(const struct stack *stack)
{
    enum { MOST_RETURNS = 2, LONGEST_WAY = 512 };
    for (size_t from = 0; from <= MOST_RETURNS && from < leaving.stack->frame_count; from++)
        for (size_t i = 0; i < stack->frame_count && i <= MOST_RETURNS + 1; i++)
            if (stack->pcs[i] - leaving.stack->pcs[from] - (from > 0) < LONGEST_WAY)
                return true;
    return false;
}

/* A bit for each byte of the value that is as in `word`, which lies at `offset` from it. */
static unsigned bytes_like(const struct sighting *sighting, unsigned key, intptr_t offset)
{
    unsigned bytes = 0;
    for (size_t i = 0; i < sighting->size; i++) {
        bool is_doubted =
            sighting->address && sighting->size < UNSET_WORD && doubts_cover_byte(sighting->address + i, key);
        bytes |= (byte_of(sighting->value, i) == byte_of(unset_word(key), (i - offset) % UNSET_WORD) &&
                  !is_doubted)
                 << i;
    }
    return bytes;
}

static bool may_be_bit_field(const struct sighting *sighting)
{
    return sighting->use.is_masked || sighting->use.kind == USE_ORDER || !is_wide(sighting);
}

/* As for Valgrind, a comparison that the set bytes have settled is no use of the others. Compilers count on
 * that. */
static bool decides(const struct sighting *sighting, unsigned key, unsigned unset)
{
    struct use use = sighting->use;
    unset &= use.bytes;
    if (!unset || (may_be_bit_field(sighting) && doubts_cover_bits(key)))
        return false;
    /* Chance would be too likely for one byte of two. */
    if (sighting->size < UNSET_WORD)
        return unset == use.bytes;
    if (use.kind == USE_ORDER)
        return unset >> top_index(sighting) & 1;
    if (use.kind != USE_EQUALITY || unset == use.bytes)
        return true;
    for (size_t i = 0; i < sighting->size; i++)
        if ((use.bytes & ~unset) >> i & 1 && byte_of(sighting->value, i) != byte_of(use.constant, i))
            return false;
    return use.has_constant;
}

/* No test sees a wide store end in a byte that equals the fill. Behind binary data, an array's next byte must
 * tell. */
static bool may_end_binary_data(const struct sighting *sighting, unsigned key)
{
    uintptr_t before = sighting->address - UNSET_WORD;
    if (!sighting->use.is_element || is_wide(sighting) || !is_on_its_page(sighting, before))
        return false;
    uint32_t bytes = *(const unaligned_word *)before;
    uint8_t last = byte_of(bytes, UNSET_WORD - 1);
    return bytes & 0x80808080 && bytes != GUARD_BYTE * 0x01010101U &&
           last != byte_of(unset_word(key), (sighting->address - 1) % UNSET_WORD);
}

/* A loop can put billions of random values into one variable, so unset padding beside it proves nothing. A
 * call uses the neighbours too. */
static bool stands_out_from_noise(const struct sighting *sighting)
{
    return sighting->use.kind == USE_IN_CALL ? word_repeats(sighting) : is_two_words(sighting);
}

bool sighting_is_surely_data(const struct sighting *sighting)
{
    uint32_t word = word_of(sighting);
    unsigned key = unset_key(word);
    bool is_noisy = doubts_is_noisy(sighting->use_id);
    if (key != NO_KEY)
        return (is_noisy && !stands_out_from_noise(sighting)) || may_end_binary_data(sighting, key) ||
               !decides(sighting, key, bytes_like(sighting, key, word_offset(sighting)));
    bool may_be_in_part = sighting->address && (!is_wide(sighting) || is_in_unset_range(byte_of(word, 2)));
    if (!is_noisy && (may_be_in_part || is_leaving_value(sighting)))
        return false;
    doubts_note_noise(sighting->use_id);
    return true;
}

/* Less than a word of the fill is believed where it was put, and among bytes that are unlike random ones. */
static bool part_is_believed(const struct sighting *sighting, unsigned key)
{
    enum { LARGEST_FLAG = 15, LARGEST_ASCII = 0x7f };
    uintptr_t top = sighting->address + top_index(sighting);
    size_t others = 0, zeroes = 0;
    unsigned alike = 0;
    uint8_t largest = 0;
    for (uintptr_t at = round_down(top, UNSET_WORD); at < round_up(top + 1, UNSET_WORD); at++) {
        uint8_t byte = *(const uint8_t *)at;
        if (byte == byte_of(unset_word(key), at % UNSET_WORD) && !doubts_cover_byte(at, key)) {
            alike |= 1 << at % UNSET_WORD;
        } else if (byte != GUARD_BYTE) {
            others++;
            zeroes += !byte;
            largest = larger(largest, byte);
        }
    }
    /* Only neighbours count. */
    size_t like = 0;
    for (unsigned lane = top % UNSET_WORD; alike >> lane & 1; lane++)
        like++;
    for (unsigned lane = top % UNSET_WORD; like && lane-- && alike >> lane & 1;)
        like++;
    if (!others)
        return like > 1 || !is_wide(sighting);
    uintptr_t next = round_up(top + 1, UNSET_WORD);
    bool goes_on = is_on_its_page(sighting, next) && aligned_word_at(next) == unset_word(key) &&
                   *(const uint8_t *)(next - 1) == UNSET_MARK;
    if (like >= 3 || (goes_on && like == 2))
        return true;
    if (like == 2)
        return is_wide(sighting) ? zeroes : largest <= LARGEST_ASCII;
    return sighting->use.is_flag && !is_wide(sighting) && largest <= LARGEST_FLAG;
}

/* A call has been noticed at the end of a word, and may have used the bytes before that. */
static uintptr_t first_unset(const struct sighting *sighting)
{
    uintptr_t first = sighting->address + __builtin_ctz(sighting->use.bytes);
    while (sighting->use.kind == USE_IN_CALL && first % UNSET_WORD &&
           is_in_unset_range(*(const uint8_t *)(first - 1)))
        first--;
    return first;
}

/* Gives the origin of the value, if it is unset where it matters. */
static bool find_origin(const struct sighting *sighting, struct call *call, struct origin *origin)
{
    const struct registers *at = call->caller;
    unsigned key = unset_key(word_of(sighting));
    bool is_noisy = doubts_is_noisy(sighting->use_id);
    if (sighting->address && origin_at(first_unset(sighting), at, origin)) {
        bool is_its_fill = key == NO_KEY ? part_is_believed(sighting, origin->key) : key == origin->key;
        intptr_t offset = key == NO_KEY ? -(intptr_t)sighting->address : word_offset(sighting);
        if (is_its_fill && decides(sighting, origin->key, bytes_like(sighting, origin->key, offset)))
            return true;
    }
    if (key != NO_KEY && excuses_cover_copies(key))
        return false;
    if (is_leaving_value(sighting) &&
        (key != NO_KEY || (!is_noisy && !sighting->use.is_masked && follows_leaving(call_stack(call))))) {
        *origin = leaving.origin;
        return true;
    }
    if (key == NO_KEY || (may_be_bit_field(sighting) && doubts_cover_copied_bits(key)))
        return false;
    bool is_confirmed = origin_of_copy(
        key, sighting->address && sighting->use.kind == USE_IN_CALL ? UNSET_WORD : sighting->size, at,
        origin);
    return word_repeats(sighting) ? is_confirmed || !is_noisy || sighting->size > UNSET_WORD : is_confirmed;
}

/* A collector that scans stacks meets the fill all the time, and the search for an origin is slow. */
static bool is_judged(const struct stack *stack, unsigned key, bool note)
{
    uint64_t hash = hash_step(hash_step(0, stack->id), key);
    if (item_set_find(&judged, hash, NULL, NULL))
        return true;
    uint64_t *item = note ? metadata_allocate(sizeof hash) : NULL;
    if (item) {
        *item = hash;
        lock_take(LOCK_REPORT);
        item_set_add(&judged, item);
        lock_release(LOCK_REPORT);
    }
    return false;
}

static bool is_excused(const struct sighting *sighting)
{
    for (unsigned bytes = sighting->use.bytes; bytes && sighting->address; bytes &= bytes - 1)
        if (excuses_cover_byte(sighting->address + __builtin_ctz(bytes)))
            return true;
    return false;
}

bool sighting_judge(const struct sighting *sighting, struct call *call)
{
    if (is_excused(sighting))
        return false;
    const struct stack *stack = call_stack(call);
    unsigned key = unset_key(word_of(sighting));
    if (is_judged(stack, key, false))
        return true;
    struct origin origin;
    if (!find_origin(sighting, call, &origin)) {
        doubts_note_noise(sighting->use_id);
        return false;
    }
    is_judged(stack, key, true);
    leaving.size = 0;
    size_t first = __builtin_ctz(sighting->use.bytes);
    unset_raise(&(struct unset_use){.kind = sighting->use.kind, .size = top_index(sighting) + 1 - first},
                &origin, call);
    return true;
}

void sighting_note_leaving(const struct sighting *sighting, const struct registers *at)
{
    struct origin origin;
    unsigned key = unset_key(word_of(sighting));
    if (is_excused(sighting)) {
        leaving.size = 0;
    } else if (origin_at(sighting->address, at, &origin) &&
               (key == NO_KEY ? part_is_believed(sighting, origin.key) : key == origin.key) &&
               bytes_like(sighting, origin.key, -(intptr_t)sighting->address) == sighting->use.bytes) {
        leaving.value = sighting->value;
        leaving.size = sighting->size;
        leaving.origin = origin;
        leaving.stack = call_stack(&(struct call){.caller = at});
    } else if (key == NO_KEY && !is_leaving_value(sighting)) {
        doubts_note_noise(sighting->use_id);
    }
}
