#include "heap/pattern.h"

#include "base/options/options.h"
#include "base/protocols/rewritten.h"

#if defined(__x86_64__)
#include <sys/platform/x86.h>
#endif

_Static_assert((uint8_t)FREED_FILL == GUARD_BYTE, "one test finds guards and freed packets");

struct guards guards;
struct vector_loops vector_loops;

/* 32 different bytes, then the first 8 again. None is 0x00, 0xff, ASCII, one of our fills, or a favourite of
 * programmers such as 0xaa. As the top byte of a float or a double each makes a tiny number, which any
 * addition changes. */
unsigned char guard_alphabet[] = {0x9f, 0x9c, 0x9b, 0x91, 0xac, 0x98, 0xaf, 0xa2, 0xa8, 0x92,
                                  0xae, 0x85, 0x8d, 0xa3, 0x9a, 0x96, 0x84, 0xa6, 0x8a, 0x8e,
                                  0xa1, 0x94, 0x89, 0x82, 0x9d, 0xa9, 0xa7, 0x95, 0x8f, 0x81,
                                  0x83, 0x86, 0x9f, 0x9c, 0x9b, 0x91, 0xac, 0x98, 0xaf, 0xa2};

const unsigned char zeroes_then_ones[] = {[WIDEST_VECTOR... 2 * WIDEST_VECTOR - 1] = 0xff};

#define WIDTH 16
#define TARGET
#define NAMED(name) name##_basic
#include "heap/vector_loops.inc"

#if defined(__x86_64__)
#define WIDTH 32
#define TARGET __attribute__((target("avx2")))
#define NAMED(name) name##_avx2
#include "heap/vector_loops.inc"
#endif

void patterns_start(size_t low_guard, size_t high_guard)
{
    guards.low = round_up(low_guard + 8, 16) - 8;
    guards.high = round_up(larger(high_guard, 1), 8);
    guards.both = guards.low + guards.high;
    /* Rewritten code looks for one byte. */
    for (size_t i = 0; options.check_accesses && i < sizeof guard_alphabet; i++)
        guard_alphabet[i] = GUARD_BYTE;
    vector_loops = loops_basic;
#if defined(__x86_64__)
    /* glibc has asked the processor already; under a hypervisor each cpuid is a trap. */
    if (CPU_FEATURE_ACTIVE(AVX2) && feature_allowed(FEATURE_AVX2))
        vector_loops = loops_avx2;
#endif
}

void pattern_write(uintptr_t begin, uintptr_t end, uint64_t pattern)
{
    if (end - begin < 8) {
        for (; begin < end; begin++)
            *(unsigned char *)begin = pattern_from(pattern, begin);
        return;
    }
    WORD_AT(begin) = pattern_from(pattern, begin);
    WORD_AT(end - 8) = pattern_from(pattern, end);
    begin = round_up(begin, 8);
    end = round_down(end, 8);
    if (end >= begin + WIDEST_VECTOR)
        vector_loops.fill(begin, end, pattern);
    else
        for (; begin < end; begin += 8)
            WORD_AT(begin) = pattern;
}

bool pattern_holds(uintptr_t begin, uintptr_t end, uint64_t pattern)
{
    uint64_t changed = 0;
    if (end - begin < 8) {
        for (; begin < end; begin++)
            changed |= *(const unsigned char *)begin ^ (unsigned char)pattern_from(pattern, begin);
        return !changed;
    }
    changed =
        (WORD_AT(begin) ^ pattern_from(pattern, begin)) | (WORD_AT(end - 8) ^ pattern_from(pattern, end));
    begin = round_up(begin, 8);
    end = round_down(end, 8);
    if (end >= begin + WIDEST_VECTOR)
        return !changed && vector_loops.matches(begin, end, pattern);
    for (; begin < end; begin += 8)
        changed |= WORD_AT(begin) ^ pattern;
    return !changed;
}
