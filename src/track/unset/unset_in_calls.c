#include "track/unset/unset_in_calls.h"

#include "base/glibc/dynamic.h"
#include "base/options/options.h"
#include "base/system/lock.h"
#include "heap/packet.h"
#include "stack/frames.h"
#include "track/unset/doubts.h"
#include "track/unset/excuses.h"
#include "track/unset/fill_match.h"
#include "track/unset/unset_report.h"

#include <errno.h>
#include <string.h>

/* One kind of call meets all kinds of data, so it is the caller that becomes noisy. */
static uint32_t use_id_of(struct call *call)
{
    const struct stack *stack = call_stack(call);
    return stack->first_outside < stack->frame_count ? stack->pcs[stack->first_outside] % CODE_PAGE * 13 : 0;
}

static NOINLINE bool judge(const char *call_name, struct fill_match match)
{
    if (locks_held)
        return true;
    int saved_errno = errno;
    struct call call = {.name = call_name, .caller = CALLER_REGISTERS};
    match.use_id += use_id_of(&call);
    bool is_unset = !fill_match_is_surely_data(&match) && fill_match_judge(&match, &call);
    errno = saved_errno;
    return is_unset;
}

static bool judge_byte_as(const char *call_name, const uint8_t *byte, struct use use)
{
    use.bytes = 1;
    return judge(call_name, (struct fill_match){*byte, 1, (uintptr_t)byte, use, 0});
}

static bool judge_byte(const char *call_name, const uint8_t *byte, enum use_kind kind)
{
    return judge_byte_as(call_name, byte, (struct use){.kind = kind, .may_be_text = true});
}

/* A structure nearly always has a very small byte nearby. The last of the range may be a terminator. */
static bool lies_in_text(const uint8_t *at, const uint8_t *first, const uint8_t *end)
{
    enum { NEARBY = 12 };
    end = at + smaller(end - 1 - at, NEARBY);
    for (at -= smaller(at - first, NEARBY); at < end; at++)
        if (*at < '\t')
            return false;
    return true;
}

/* A part of a word is believed only where the fill was put. In a copy it would count as noise, and hide the
 * whole word behind it. */
static NOINLINE bool leads_copied_word(const uint8_t *mark, const uint8_t *end)
{
    uintptr_t next = (uintptr_t)mark + 1;
    if (next % UNSET_WORD || end - mark <= UNSET_WORD || locks_held)
        return false;
    uint32_t word = aligned_word_at(next);
    struct origin origin;
    return unset_key(word) != NO_KEY && aligned_word_at(next - 1) != word &&
           !(origin_at(next, CALLER_REGISTERS, &origin) && origin.key == unset_key(word));
}

/* Nearly every unset stretch has the end of a word in it. */
void unset_check_bytes(const char *call_name, const void *bytes, size_t length)
{
    const uint8_t *first = bytes, *end = first + length;
    for (const uint8_t *at = first; (at = NEXT(memchr)(at, UNSET_MARK, end - at)); at++)
        if (at > first && is_in_unset_range(at[-1]) && !leads_copied_word(at, end) &&
            judge_byte_as(call_name, at,
                          (struct use){.kind = USE_IN_CALL, .may_be_text = lies_in_text(at, first, end)}))
            return;
}

/* Raises the first byte of the fill that goes on up to `end`, if there is any. */
static bool raise_terminator(const char *string, uintptr_t end, unsigned key, struct call *call)
{
    uintptr_t first = end;
    while (first > (uintptr_t)string &&
           *(const uint8_t *)(first - 1) == (uint8_t)(unset_word(key) >> (first - 1) % UNSET_WORD * 8))
        first--;
    struct origin origin;
    if (first == end || !origin_at(first, call->caller, &origin))
        return false;
    unset_raise(&(struct unset_use){.kind = USE_IN_CALL, .size = 1, .is_terminator = true}, &origin, call);
    return true;
}

/* Two words of the fill, where it was put, are no gap in a string but what lies behind it. */
static NOINLINE bool explains_length(const char *call_name, const char *string, uintptr_t word)
{
    int saved_errno = errno;
    struct call call = {.name = call_name, .caller = CALLER_REGISTERS};
    struct origin origin;
    bool is_raised = !locks_held && !excuses_cover_byte(word) && origin_at(word, call.caller, &origin) &&
                     aligned_word_at(word) == unset_word(origin.key) &&
                     raise_terminator(string, word + UNSET_WORD, origin.key, &call);
    errno = saved_errno;
    return is_raised;
}

void unset_check_scanned(const char *call_name, const char *string, size_t length)
{
    const char *mark = NEXT(memchr)(string, UNSET_MARK, length);
    if (!mark)
        return;
    for (uintptr_t at = round_up(larger((uintptr_t)string, (uintptr_t)mark - (UNSET_WORD - 1)), UNSET_WORD);
         at + 2 * (size_t)UNSET_WORD <= (uintptr_t)string + length; at += UNSET_WORD) {
        uint32_t word = aligned_word_at(at);
        if (word == aligned_word_at(at + UNSET_WORD) && unset_key(word) != NO_KEY) {
            if (explains_length(call_name, string, at))
                return;
            break;
        }
    }
    unset_check_bytes(call_name, string, length);
}

void unset_check_text(const char *call_name, const char *string, size_t most)
{
    if (!string || (most == SIZE_MAX && !*NEXT(strchrnul)(string, UNSET_MARK)))
        return;
    size_t room = packet_room_at((uintptr_t)string);
    size_t length = NEXT(strnlen)(string, smaller(smaller(most, room), PTRDIFF_MAX));
    if (length == most)
        unset_check_bytes(call_name, string, length);
    else if (length < room)
        unset_check_scanned(call_name, string, length);
}

bool unset_check_path(const char *call_name, const char *path)
{
    uintptr_t address = (uintptr_t)path;
    size_t room = packet_room_at(address);
    if (room == NOT_HEAP)
        room = range_holds(call_own_stack(), address) && address > (uintptr_t)&room ? own_stack.end - address
                                                                                    : 0;
    if (!room || address_is_unreadable(address))
        return false;
    if (unset_explains_overrun(call_name, path))
        return true;
    unset_check_text(call_name, path, room);
    return false;
}

void unset_check_comparison(const char *call_name, const void *a, const void *b, size_t most,
                            bool are_strings)
{
    enum { LONGEST_LOOK = 256 };
    const uint8_t *first = a, *second = b;
    size_t end = smaller(most, LONGEST_LOOK), at = 0;
    while (at < end && first[at] == second[at] && (first[at] || !are_strings) &&
           (first[at] != UNSET_MARK || !at || !is_in_unset_range(first[at - 1])))
        at++;
    if (at < end && !(is_in_unset_range(first[at]) && judge_byte(call_name, first + at, USE_EQUALITY)) &&
        is_in_unset_range(second[at]))
        judge_byte(call_name, second + at, USE_EQUALITY);
}

void unset_check_digits(const char *call_name, const char *digits)
{
    while (*digits >= '0' && *digits <= '9')
        digits++;
    if (is_in_unset_range(*digits))
        judge_byte(call_name, (const uint8_t *)digits, USE_EQUALITY);
}

void unset_check_value(const char *call_name, uint64_t value, size_t size, uint32_t use_id)
{
    /* A char or a short arrives as an int. */
    if (size == sizeof(int) && (int)value == (int8_t)value)
        size = 1;
    else if (size == sizeof(int) && ((int)value == (int16_t)value || (uint32_t)value <= UINT16_MAX))
        size = (uint32_t)value <= UINT8_MAX ? 1 : 2;
    uint8_t top = value >> 8 * (size - 1);
    if (size < UNSET_WORD ? is_in_unset_range(top) : top == UNSET_MARK)
        judge(call_name,
              (struct fill_match){value, size, 0, {.kind = USE_IN_CALL, .bytes = (1 << size) - 1}, use_id});
}

void unset_check_real(const char *call_name, double value)
{
    /* A float arrives as a double, and has 29 bits fewer. Converting it back could raise an exception. */
    union {
        double real;
        uint64_t bits;
    } wide = {value};
    enum { EXTRA_BITS = 29, EXTRA_BIAS = 1023 - 127 };
    uint32_t narrow =
        wide.bits >> 63 << 31 | ((wide.bits << 1 >> (EXTRA_BITS + 1)) - ((uint64_t)EXTRA_BIAS << 23));
    if (wide.bits % (1 << EXTRA_BITS))
        unset_check_value(call_name, wide.bits, sizeof wide, 0);
    else
        unset_check_value(call_name, narrow, sizeof narrow, 0);
}

void unset_note_written(void *to, size_t length, const uint8_t *first, const uint8_t *last)
{
    typedef uint32_t __attribute__((aligned(1), may_alias)) unaligned_word;
    uintptr_t begin = (uintptr_t)to, end = begin + length;
    /* A whole word of the fill is being copied, not met by chance. */
    bool has_words = last - first >= UNSET_WORD - 1;
    if (is_in_unset_range(*first) && (begin % UNSET_WORD || length < UNSET_WORD) &&
        !(has_words && unset_key(*(const unaligned_word *)first) != NO_KEY))
        doubts_note_byte(begin, *first);
    if (is_in_unset_range(*last) && (end % UNSET_WORD || length < UNSET_WORD) &&
        !(has_words && unset_key(*(const unaligned_word *)(last - (UNSET_WORD - 1))) != NO_KEY))
        doubts_note_byte(end - 1, *last);
}

void unset_note_set(const void *to, const void *from, size_t length)
{
    const uint8_t *bytes = from;
    for (size_t i = 0; to && i < length; i = i == UNSET_WORD - 1 ? larger(i + 1, length - UNSET_WORD) : i + 1)
        if (is_in_unset_range(bytes[i]))
            doubts_note_byte((uintptr_t)to + i, bytes[i]);
}

bool unset_explains_overrun(const char *call_name, const char *string)
{
    size_t room = packet_room_at((uintptr_t)string);
    struct call call = {.name = call_name, .caller = CALLER_REGISTERS};
    struct origin origin;
    return !locks_held && room && room != NOT_HEAP && NEXT(strnlen)(string, room) == room &&
           origin_at((uintptr_t)string + room - 1, call.caller, &origin) &&
           raise_terminator(string, (uintptr_t)string + room, origin.key, &call);
}

bool unset_explains_pointer(uintptr_t pointer, struct call *call)
{
    unsigned key = unset_key(pointer);
    struct fill_match match = {pointer, sizeof pointer, 0, {.kind = USE_IN_CALL, .bytes = UINT8_MAX}, 0};
    /* `find` passes over unset values in code that is not the user's, but never over a bad free. */
    return key != NO_KEY && pointer == unset_pattern(key) && !locks_held && call->caller &&
           (!options.experiment || stack_is_own(call_stack(call))) && fill_match_judge(&match, call);
}
