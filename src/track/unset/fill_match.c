#include "track/unset/fill_match.h"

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

static size_t top_index(const struct fill_match *match)
{
    return 31 - __builtin_clz(match->use.bytes);
}

static bool is_wide(const struct fill_match *match)
{
    return match->size >= UNSET_WORD || match->use.kind == USE_IN_CALL;
}

static bool is_on_its_page(const struct fill_match *match, uintptr_t address)
{
    return (address ^ match->address) < CODE_PAGE;
}

/* Where the word lies that would hold the highest byte that matters, counted from the value. A copy need not
 * be aligned. */
static intptr_t word_offset(const struct fill_match *match)
{
    size_t top = top_index(match);
    if (match->size >= UNSET_WORD)
        return (intptr_t)round_down(top, UNSET_WORD);
    if (match->value == UNSET_MARK && is_on_its_page(match, match->address - (UNSET_WORD - 1)) &&
        is_wide(match))
        return 1 - UNSET_WORD;
    return (intptr_t)(round_down(match->address + top, UNSET_WORD) - match->address);
}

static uint32_t word_of(const struct fill_match *match)
{
    if (match->size >= UNSET_WORD)
        return match->value >> 8 * word_offset(match);
    return match->address ? *(const unaligned_word *)(match->address + word_offset(match)) : 0;
}

/* Eight bytes are beyond chance. */
static bool is_two_words(const struct fill_match *match)
{
    return match->size > UNSET_WORD && match->value == word_of(match) * 0x100000001U;
}

static bool word_repeats(const struct fill_match *match)
{
    uint32_t word = word_of(match);
    if (is_two_words(match))
        return true;
    uintptr_t at = match->address + word_offset(match);
    return match->address &&
           ((is_on_its_page(match, at - UNSET_WORD) && *(const unaligned_word *)(at - UNSET_WORD) == word) ||
            (is_on_its_page(match, at + 2 * (size_t)UNSET_WORD - 1) &&
             *(const unaligned_word *)(at + UNSET_WORD) == word));
}

static bool is_leaving_value(const struct fill_match *match)
{
    size_t size = smaller(leaving.size, match->size);
    return size && !((leaving.value ^ match->value) << (64 - 8 * size)) && top_index(match) < leaving.size;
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
static unsigned bytes_like(const struct fill_match *match, unsigned key, intptr_t offset)
{
    unsigned bytes = 0;
    for (size_t i = 0; i < match->size; i++) {
        bool is_doubted =
            match->address && match->size < UNSET_WORD && doubts_cover_byte(match->address + i, key);
        bytes |=
            (byte_of(match->value, i) == byte_of(unset_word(key), (i - offset) % UNSET_WORD) && !is_doubted)
            << i;
    }
    return bytes;
}

static bool may_be_bit_field(const struct fill_match *match)
{
    return match->use.is_masked || match->use.kind == USE_ORDER || !is_wide(match);
}

/* As for Valgrind, a comparison that the set bytes have settled is no use of the others. Compilers count on
 * that. */
static bool decides(const struct fill_match *match, unsigned key, unsigned unset)
{
    struct use use = match->use;
    unset &= use.bytes;
    if (!unset || (may_be_bit_field(match) && doubts_cover_bits(key)))
        return false;
    /* Chance would be too likely for one byte of two. */
    if (match->size < UNSET_WORD)
        return unset == use.bytes;
    if (use.kind == USE_ORDER)
        return unset >> top_index(match) & 1;
    if (use.kind != USE_EQUALITY || unset == use.bytes)
        return true;
    for (size_t i = 0; i < match->size; i++)
        if ((use.bytes & ~unset) >> i & 1 && byte_of(match->value, i) != byte_of(use.constant, i))
            return false;
    return use.has_constant;
}

/* No test sees a wide store end in a byte that equals the fill. Behind binary data, an array's next byte must
 * tell. */
static bool may_end_binary_data(const struct fill_match *match, unsigned key)
{
    uintptr_t before = match->address - UNSET_WORD;
    if (!match->use.is_element || is_wide(match) || !is_on_its_page(match, before))
        return false;
    uint32_t bytes = *(const unaligned_word *)before;
    uint8_t last = byte_of(bytes, UNSET_WORD - 1);
    return bytes & 0x80808080 && bytes != GUARD_BYTE * 0x01010101U &&
           last != byte_of(unset_word(key), (match->address - 1) % UNSET_WORD);
}

/* A loop can put billions of random values into one variable, so unset padding beside it proves nothing. A
 * call uses the neighbours too. */
static bool stands_out_from_noise(const struct fill_match *match)
{
    return match->use.kind == USE_IN_CALL ? word_repeats(match) : is_two_words(match);
}

bool fill_match_is_surely_data(const struct fill_match *match)
{
    uint32_t word = word_of(match);
    unsigned key = unset_key(word);
    bool is_noisy = doubts_is_noisy(match->use_id);
    if (key != NO_KEY)
        return (is_noisy && !stands_out_from_noise(match)) || may_end_binary_data(match, key) ||
               !decides(match, key, bytes_like(match, key, word_offset(match)));
    bool may_be_in_part = match->address && (!is_wide(match) || is_in_unset_range(byte_of(word, 2)));
    if (!is_noisy && (may_be_in_part || is_leaving_value(match)))
        return false;
    doubts_note_noise(match->use_id);
    return true;
}

/* Less than a word of the fill is believed where it was put, and among bytes that are unlike random ones. */
static bool part_is_believed(const struct fill_match *match, unsigned key)
{
    enum { LARGEST_FLAG = 15, LARGEST_ASCII = 0x7f };
    uintptr_t top = match->address + top_index(match);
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
        return like > 1 || !is_wide(match);
    uintptr_t next = round_up(top + 1, UNSET_WORD);
    bool goes_on = is_on_its_page(match, next) && aligned_word_at(next) == unset_word(key) &&
                   *(const uint8_t *)(next - 1) == UNSET_MARK;
    if (like >= 3 || (goes_on && like == 2))
        return true;
    if (like == 2)
        return is_wide(match) ? zeroes : largest <= LARGEST_ASCII;
    return match->use.is_flag && !is_wide(match) && largest <= LARGEST_FLAG;
}

/* A call has been noticed at the end of a word, and may have used the bytes before that. */
static uintptr_t first_unset(const struct fill_match *match)
{
    uintptr_t first = match->address + __builtin_ctz(match->use.bytes);
    while (match->use.kind == USE_IN_CALL && first % UNSET_WORD &&
           is_in_unset_range(*(const uint8_t *)(first - 1)))
        first--;
    return first;
}

/* Gives the origin of the value, if it is unset where it matters. */
static bool find_origin(const struct fill_match *match, struct call *call, struct origin *origin)
{
    const struct registers *at = call->caller;
    unsigned key = unset_key(word_of(match));
    bool is_noisy = doubts_is_noisy(match->use_id);
    if (match->address && origin_at(first_unset(match), at, origin)) {
        /* Counting up from one fill leads through others. */
        bool is_part = key == NO_KEY || (key != origin->key && match->size >= UNSET_WORD &&
                                         word_of(match) >> 8 == unset_word(origin->key) >> 8);
        bool is_its_fill = is_part ? part_is_believed(match, origin->key) : key == origin->key;
        intptr_t offset = is_part ? -(intptr_t)match->address : word_offset(match);
        if (is_its_fill && decides(match, origin->key, bytes_like(match, origin->key, offset)))
            return true;
    }
    if (key != NO_KEY &&
        (excuses_cover_copies(key) || (may_be_bit_field(match) && doubts_cover_copied_bits(key))))
        return false;
    /* Less than a word may equal the passed value by chance, long after. */
    bool is_whole_word = key != NO_KEY && smaller(leaving.size, match->size) >= UNSET_WORD;
    if (is_leaving_value(match) &&
        (is_whole_word || (!is_noisy && !match->use.is_masked && follows_leaving(call_stack(call))))) {
        *origin = leaving.origin;
        return true;
    }
    if (key == NO_KEY)
        return false;
    /* In the Cyrillic and Greek code pages, many words of four letters are some origin's fill. */
    if (match->use.may_be_text && !word_repeats(match))
        return false;
    bool is_confirmed = origin_of_copy(
        key, match->address && match->use.kind == USE_IN_CALL ? UNSET_WORD : match->size, at, origin);
    return word_repeats(match) ? is_confirmed || !is_noisy || match->size > UNSET_WORD : is_confirmed;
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

static bool is_excused(const struct fill_match *match)
{
    for (unsigned bytes = match->use.bytes; bytes && match->address; bytes &= bytes - 1)
        if (excuses_cover_byte(match->address + __builtin_ctz(bytes)))
            return true;
    return false;
}

bool fill_match_judge(const struct fill_match *match, struct call *call)
{
    if (is_excused(match))
        return false;
    const struct stack *stack = call_stack(call);
    unsigned key = unset_key(word_of(match));
    if (is_judged(stack, key, false))
        return true;
    struct origin origin;
    if (!find_origin(match, call, &origin)) {
        doubts_note_noise(match->use_id);
        return false;
    }
    is_judged(stack, key, true);
    leaving.size = 0;
    size_t first = __builtin_ctz(match->use.bytes);
    unset_raise(&(struct unset_use){.kind = match->use.kind, .size = top_index(match) + 1 - first}, &origin,
                call);
    return true;
}

void fill_match_note_leaving(const struct fill_match *match, const struct registers *at)
{
    struct origin origin;
    unsigned key = unset_key(word_of(match));
    if (is_excused(match)) {
        leaving.size = 0;
    } else if (origin_at(match->address, at, &origin) &&
               (key == NO_KEY ? part_is_believed(match, origin.key) : key == origin.key) &&
               bytes_like(match, origin.key, -(intptr_t)match->address) == match->use.bytes) {
        leaving.value = match->value;
        leaving.size = match->size;
        leaving.origin = origin;
        leaving.stack = call_stack(&(struct call){.caller = at});
    } else if (key == NO_KEY && !is_leaving_value(match)) {
        doubts_note_noise(match->use_id);
    }
}
