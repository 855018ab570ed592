/* Reads DWARF's numbers within bounds. After a read out of bounds, `failed` is set and all reads give 0. */
#pragma once

#include "base/system/mapping.h"

struct reader {
    uintptr_t at, end;
    bool failed;
};

enum {
    ENCODING_FORMAT = 0x0f,
    ENCODING_BASE = 0x70,
    ENCODING_FROM_HERE = 0x10,
    ENCODING_OMITTED = 0xff,
};

static inline struct reader reader_at(struct range bounds, uintptr_t address)
{
    bool inside = range_holds(bounds, address);
    return (struct reader){address, inside ? bounds.end : address, !inside};
}

/* Splits off the next `length` bytes as a reader of their own. */
static inline struct reader read_block(struct reader *reader, uint64_t length)
{
    if (reader->failed || length > reader->end - reader->at) {
        *reader = (struct reader){.failed = true};
        return *reader;
    }
    reader->at += length;
    return (struct reader){reader->at - length, reader->at, false};
}

static inline uint64_t read_unsigned(struct reader *reader, unsigned size)
{
    struct reader bytes = read_block(reader, size);
    uint64_t value = 0;
    while (bytes.end > bytes.at) // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): no bounds start at 0
        value = value << 8 | *(const uint8_t *)--bytes.end;
    return value;
}

static inline int64_t read_signed(struct reader *reader, unsigned size)
{
    unsigned spare = 64 - 8 * size;
    return (int64_t)(read_unsigned(reader, size) << spare) >> spare;
}

static inline uint64_t read_leb(struct reader *reader, bool is_signed)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64;) {
        uint64_t byte = read_unsigned(reader, 1);
        value |= (byte & 0x7f) << shift;
        shift += 7;
        if (!(byte & 0x80))
            return is_signed && byte & 0x40 && shift < 64 ? value | UINT64_MAX << shift : value;
    }
    *reader = (struct reader){.failed = true};
    return 0;
}

static inline uint64_t read_encoded(struct reader *reader, unsigned encoding)
{
    enum { POINTER, LEB, TWO_BYTES, FOUR_BYTES, EIGHT_BYTES, SIGNED = 8 };
    uintptr_t base = (encoding & ENCODING_BASE) == ENCODING_FROM_HERE ? reader->at : 0;
    unsigned format = encoding & ENCODING_FORMAT & ~SIGNED;
    if (format == LEB)
        return base + read_leb(reader, encoding & SIGNED);
    unsigned size = format == TWO_BYTES ? 2 : format == FOUR_BYTES ? 4 : 8;
    return base + (encoding & SIGNED ? (uint64_t)read_signed(reader, size) : read_unsigned(reader, size));
}
