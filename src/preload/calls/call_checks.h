/* The macros that the tables of checked calls are written with. Each is true if the access is valid, and
 * works out a length only for a pointer into the heap.
 *
 * They read `call_name` where they are expanded. It is NULL on a first, quick look, which calls nothing
 * and is false when in doubt. With a name, a bad access is reported. */
#pragma once

#include "heap/pattern.h"
#include "track/accesses/access.h"
#include "track/faults/hidden_bytes.h"
#include "track/faults/strict.h"
#include "track/unset/unset_in_calls.h"

#include <string.h>
#include <wchar.h>

/* No shortcut leads into the largest packets, where a program such as sort keeps all its strings. */
static ALWAYS_INLINE size_t room_in_large_packet(uintptr_t address)
{
    const struct slab *slab = slab_at(address);
    if (!slab || slab->layout != LAYOUT_LARGE ||
        status_has_any(slab->records,
                       (union status){.state = NEITHER_LIVE_NOR_UNUSED, .has_closed_bytes = true}))
        return 0;
    size_t size = slab->size_base + size_in(slab->records);
    size_t inside = address - slab->first_slot - slab->lead;
    return inside < size ? size - inside : 0;
}

static ALWAYS_INLINE size_t room_at(const char *call_name, const void *pointer)
{
    if (!call_name)
        return packet_room_by_shortcut((uintptr_t)pointer);
    return room_in_large_packet((uintptr_t)pointer) ?: access_room(pointer);
}

static ALWAYS_INLINE bool fits(const char *call_name, enum access access, const void *pointer, size_t length,
                               size_t room)
{
    if (likely(length <= room))
        return true;
    if (call_name)
        access_report(call_name, access, pointer, length);
    return false;
}

static ALWAYS_INLINE size_t times(size_t count, size_t size)
{
    size_t product;
    return __builtin_mul_overflow(count, size, &product) ? SIZE_MAX : product;
}

#define TOUCHES(access, pointer, length)                                                                     \
    ({                                                                                                       \
        size_t room_ = room_at(call_name, pointer);                                                          \
        room_ == NOT_HEAP || fits(call_name, access, pointer, length, room_);                                \
    })

/* Lengths count what the pointer points to: bytes, or wide characters. */
#define READS(pointer, count) TOUCHES(ACCESS_READ, pointer, times(count, sizeof *(pointer)))
#define WRITES(pointer, count) TOUCHES(ACCESS_WRITE, pointer, times(count, sizeof *(pointer)))

/* After a call, for the pointer whose `room` was looked up before it. */
#define HAS_READ(pointer, count) (likely(times(count, sizeof *(pointer)) <= room) || READS(pointer, count))

/* For a length that takes a call to work out, and that is only sound once the `reads` are. A write into the
 * heap always gets a close look, so the first does not trouble with those. */
#define THEN_WRITES(reads, pointer, count)                                                                   \
    (call_name ? (reads) && WRITES(pointer, count)                                                           \
               : !shortcut_is_shared(shortcut_for((uintptr_t)(pointer))) && (reads))

/* A file that has libc's own function at hand can spare it a second check. */
#ifndef UNCHECKED
#define UNCHECKED(name) name
#endif

#define LENGTH_OF(string, most)                                                                              \
    (sizeof *(string) == 1 ? UNCHECKED(strnlen)((const char *)(string), most)                                \
                           : UNCHECKED(wcsnlen)((const wchar_t *)(string), most))

/* Under STRICT. The counts are worked out only then. */
#define KEEPS_APART(to, written, from, read)                                                                 \
    (likely(!options.strict) ||                                                                              \
     (call_name &&                                                                                           \
      (strict_check_overlap(call_name, to, (written) * sizeof *(to), from, (read) * sizeof *(to)), true)))

#define COPY_KEEPS_APART(to, from, count)                                                                    \
    (likely(!options.strict) ||                                                                              \
     (uintptr_t)(to) - (uintptr_t)(from) + (count) * sizeof *(to)-1 >= 2 * (count) * sizeof *(to)-1 ||       \
     KEEPS_APART(to, (to) == (from) ? 0 : (count), from, count))

/* Under CHECK_UNINITIALISED. */
#define USES(check, ...)                                                                                     \
    (likely(!options.check_uninitialised) ||                                                                 \
     (call_name && (unset_check_##check(call_name, __VA_ARGS__), true)))

/* Bytes are about to be written, and the first or the last may equal the fill by chance. */
#define SETS(to, length, first, last)                                                                        \
    (likely(!options.check_uninitialised) || !(length) ||                                                    \
     (!is_in_unset_range(*(first)) && !is_in_unset_range(*(last))) ||                                        \
     (call_name && (unset_note_written(to, length, first, last), true)))
#define COPIES(to, from, length)                                                                             \
    (sizeof *(to) > 1 || SETS(to, length, (const uint8_t *)(from), (const uint8_t *)(from) + (length)-1))

/* Likewise for a string of at most `most` characters. */
#define COPIES_STRING(to, from, most)                                                                        \
    (sizeof *(to) > 1 || likely(!options.check_uninitialised) ||                                             \
     (call_name && (unset_note_set(to, from, smaller(LENGTH_OF(from, most) + 1, most)), true)))

/* After a call. */
#define HAS_SET(to, length) (likely(!options.check_uninitialised) || (unset_note_set(to, to, length), true))

static ALWAYS_INLINE void check_path(const char *call_name, const char *path)
{
    if (likely(!options.check_uninitialised) || !unset_check_path(call_name, path))
        access_check_string(call_name, path);
}

static ALWAYS_INLINE bool overruns_for_unset_end(const char *call_name, const void *string, size_t unit)
{
    return unit == 1 && options.check_uninitialised && unset_explains_overrun(call_name, string);
}

enum { SHORT_STRING = 32 };

static ALWAYS_INLINE bool string_is_short(const char *string)
{
    typedef char __attribute__((vector_size(16), aligned(1), may_alias)) loose_bytes;
    const loose_bytes *halves = (const loose_bytes *)string;
    return !pair_is_zero((loose_pair)((halves[0] == 0) | (halves[1] == 0)));
}

/* The program may have closed the next page. */
static ALWAYS_INLINE bool stays_on_page(const char *string, size_t length)
{
    return ((uintptr_t)(string + length - 1) ^ (uintptr_t)string) < 4 * KIB;
}

/* Whether a comparison ends within its first bytes, before any that could be unset. Most do. */
static ALWAYS_INLINE bool comparison_is_plain(const void *a, const void *b, size_t most, bool are_strings)
{
#if defined(__x86_64__)
    typedef uint8_t __attribute__((vector_size(16), aligned(1), may_alias)) bytes;
    typedef char __attribute__((vector_size(16))) mask;
    if (!most || !stays_on_page(a, sizeof(bytes)) || !stays_on_page(b, sizeof(bytes)))
        return !most;
    bytes first = *(const bytes *)a, second = *(const bytes *)b;
    unsigned ends =
        __builtin_ia32_pmovmskb128((mask)((first != second) | (are_strings ? first == 0 : first != second))) |
        (most <= sizeof(bytes) ? 1U << (most - 1) : 0);
    unsigned in_range = __builtin_ia32_pmovmskb128(
        (mask)(((first & 0xf0) == UNSET_LOWEST) | ((second & 0xf0) == UNSET_LOWEST)));
    return ends && !(in_range & (ends ^ (ends - 1)));
#else
    (void)a, (void)b, (void)are_strings;
    return !most;
#endif
}

#define USES_COMPARED(a, b, most, are_strings)                                                               \
    (sizeof *(a) > 1 || likely(!options.check_uninitialised) ||                                              \
     comparison_is_plain(a, b, most, are_strings) || USES(comparison, a, b, most, are_strings))

/* How many characters may be read, or NOT_HEAP if the string is sure to end in time. Most strings in the heap
 * end with their packet, or are short ones in a pool or a buffer. */
static ALWAYS_INLINE size_t string_room(const char *call_name, const void *string, size_t unit)
{
    size_t room = room_at(call_name, string);
    if (room == NOT_HEAP)
        return room;
    bool ends_in_time =
        unit == 1 &&
        ((room >= SHORT_STRING && stays_on_page(string, SHORT_STRING) && string_is_short(string)) ||
         (room && stays_on_page(string, room) && !((const char *)string)[room - 1]));
    return ends_in_time ? NOT_HEAP : room / unit;
}

#define READS_STRING(string, most)                                                                           \
    ({                                                                                                       \
        size_t count_ = string_room(call_name, string, sizeof *(string));                                    \
        ((most) <= count_ ||                                                                                 \
         (call_name && (LENGTH_OF(string, count_) < count_ ||                                                \
                        (!overruns_for_unset_end(call_name, string, sizeof *(string)) &&                     \
                         fits(call_name, ACCESS_READ, string, (count_ + 1) * sizeof *(string), 0))))) &&     \
            (sizeof *(string) > 1                                                                            \
                 ? USES(bytes, string,                                                                       \
                        string ? LENGTH_OF(string, smaller(most, SIZE_MAX / 8)) * sizeof *(string) : 0)      \
                 : USES(text, (const char *)(string), most));                                                \
    })

/* After a call that has measured or searched it. */
#define HAS_MEASURED(string, count)                                                                          \
    (likely(times(count, sizeof *(string)) <= room) ||                                                       \
             times(count, sizeof *(string)) <= room_at(call_name, string)                                    \
         ? (sizeof *(string) > 1 ? USES(bytes, string, (count) * sizeof *(string))                           \
                                 : USES(scanned, (const char *)(string), count))                             \
         : !overruns_for_unset_end(call_name, string, sizeof *(string)) && READS(string, count))

/* A comparison stops at the first difference. `goes_on` says whether it gets past the first `count`. */
#define COMPARES(a, a_count, b, b_count, most, goes_on)                                                      \
    ({                                                                                                       \
        size_t a_count_ = (a_count);                                                                         \
        size_t count = smaller(a_count_, b_count);                                                           \
        (most) <= count ||                                                                                   \
            (call_name && (!(goes_on) || fits(call_name, ACCESS_READ, count == a_count_ ? (a) : (b),         \
                                              (count + 1) * sizeof *(a), 0)));                               \
    })

#define COMPARES_MEMORY(compare, a, b, most)                                                                 \
    (COMPARES(a, room_at(call_name, a) / sizeof *(a), b, room_at(call_name, b) / sizeof *(b), most,          \
              compare(a, b, count) == 0) &&                                                                  \
     USES_COMPARED(a, b, most, false))

#define COMPARES_STRINGS(compare, a, b, most)                                                                \
    (COMPARES(a, string_room(call_name, a, sizeof *(a)), b, string_room(call_name, b, sizeof *(b)), most,    \
              UNCHECKED(compare)(a, b, count) == 0 && LENGTH_OF(a, count) == count) &&                       \
     USES_COMPARED(a, b, most, true))
