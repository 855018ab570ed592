#include "track/faults/symptoms.h"

#include "heap/pattern.h"

enum { FARTHEST_MEMBER = 1 << 20, SMALL_ADDEND = 4096, LARGEST_ELEMENT = 256 };

/* Both fills as a long, an int and an unsigned. */
static const struct number {
    uint64_t value;
    enum fill fill;
} numbers[] = {
    {FREED_FILL, FILL_FREED},
    {FREED_FILL | ~(uint64_t)UINT32_MAX, FILL_FREED},
    {FREED_FILL >> 32, FILL_FREED},
    {NEW_FILL, FILL_NEW},
    {NEW_FILL | ~(uint64_t)UINT32_MAX, FILL_NEW},
    {NEW_FILL >> 32, FILL_NEW},
};

/* Only the low bits count, as a processor may ignore the top ones of an address. */
static bool points_near(uintptr_t pointer, uint64_t pattern)
{
    return ((pointer - pattern + FARTHEST_MEMBER) & ADDRESS_MASK) < 2 * (size_t)FARTHEST_MEMBER;
}

static bool is_about(uint64_t value, uint64_t other)
{
    return value - other + SMALL_ADDEND < 2 * (size_t)SMALL_ADDEND;
}

enum fill symptom_in_pointer(uintptr_t pointer)
{
    if (points_near(pointer, FREED_FILL))
        return FILL_FREED;
    if (points_near(pointer, NEW_FILL) || (options.check_uninitialised && unset_key(pointer >> 32) != NO_KEY))
        return FILL_NEW;
    for (unsigned number = 0; number < GUARD_PATTERNS; number++)
        for (unsigned shift = 0; shift < sizeof pointer; shift++)
            if (points_near(pointer, pattern_from(guard_pattern(number), shift)))
                return FILL_GUARD;
    return FILL_NONE;
}

enum fill symptom_in_length(size_t length)
{
    for (const struct number *number = numbers; number < numbers + COUNT_OF(numbers); number++)
        for (unsigned unit = 1; unit <= sizeof(long); unit *= 2)
            if (is_about(length, number->value * unit))
                return number->fill;
    return length >> ADDRESS_BITS ? symptom_in_pointer(length) : FILL_NONE;
}

/* So many offsets are tried that one would lead back to some memory by chance. A register must agree. */
static bool is_element(uintptr_t address, uint64_t offset, const uintptr_t *registers)
{
    if (offset + FARTHEST_MEMBER < 2 * (size_t)FARTHEST_MEMBER)
        return false; /* the product has wrapped round, to what any near miss looks like */
    for (size_t i = 0; i < ARCH_GENERAL_REGISTERS; i++) {
        bool agrees = is_about(registers[i], address - offset);
        for (unsigned scale = 1; scale <= sizeof(long); scale *= 2)
            agrees |= registers[i] * scale == offset;
        if (agrees)
            return address_is_readable(address - offset);
    }
    return false;
}

enum fill symptom_in_index(uintptr_t address, const uintptr_t *registers)
{
    for (const struct number *number = numbers; number < numbers + COUNT_OF(numbers); number++)
        for (unsigned size = 1; size <= LARGEST_ELEMENT; size++)
            if (is_element(address, number->value * size, registers))
                return number->fill;
    return FILL_NONE;
}
