#include "base/protocols/rewritten.h"

#include "base/system/mapping.h"
#include "base/system/sys.h"
#include "base/text/text.h"

#include <sys/stat.h>

typedef uint64_t __attribute__((aligned(1), may_alias)) unaligned_word;

enum { LANES = 4, STRIPE = LANES * 2 * sizeof(uint64_t) };

static ALWAYS_INLINE uint64_t mix(uint64_t state, uint64_t a, uint64_t b)
{
    unsigned __int128 product =
        (unsigned __int128)(a ^ 0x9e3779b97f4a7c15U) * (b ^ state ^ 0xd1342543de82ef95U);
    /* The sum keeps what a factor of 0 would lose. */
    return ((uint64_t)product ^ (uint64_t)(product >> 64)) + state + b;
}

static ALWAYS_INLINE void add_stripe(uint64_t lanes[LANES], const unaligned_word *words)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < LANES; i++)
        lanes[i] = mix(lanes[i], words[2 * i], words[2 * i + 1]);
}

void fingerprint_add(struct fingerprint *fingerprint, const void *bytes, size_t length)
{
    uint64_t lanes[LANES] = {fingerprint->words[0], fingerprint->words[1], length, 1};
    const char *at = bytes;
    for (; length >= STRIPE; at += STRIPE, length -= STRIPE)
        add_stripe(lanes, (const unaligned_word *)at);
    char last[STRIPE] = {0};
    for (size_t i = 0; i < length; i++)
        last[i] = at[i];
    add_stripe(lanes, (const unaligned_word *)last);
    for (size_t i = 0; i < COUNT_OF(fingerprint->words); i++)
        fingerprint->words[i] = mix(mix(i, lanes[0], lanes[1]), lanes[2], lanes[3]);
}

void cache_entry_name(struct fingerprint key, char name[CACHE_NAME_SIZE])
{
    text_format(&(struct text){.bytes = name, .capacity = CACHE_NAME_SIZE}, "%016lx%016lx", key.words[0],
                key.words[1]);
    name[CACHE_NAME_SIZE - 1] = 0;
}

bool cache_is_private(int descriptor)
{
    struct stat status;
    return sys_call(SYS_fstat, descriptor, &status) == 0 && status.st_uid == (uid_t)sys_call(SYS_geteuid) &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

struct fingerprint module_key(struct fingerprint seed, uintptr_t bias, const Elf64_Phdr *headers,
                              size_t count)
{
    fingerprint_add(&seed, headers, count * sizeof *headers);
    for (const Elf64_Phdr *header = headers; header < headers + count; header++)
        if (header->p_type == PT_GNU_EH_FRAME || (header->p_type == PT_LOAD && header->p_flags & PF_X))
            fingerprint_add(&seed, (const void *)(bias + header->p_vaddr), header->p_filesz);
    return seed;
}

#define CHECKSUM_PIECE (64 * KIB)

struct fingerprint copy_checksum(const struct copy_header *header)
{
    struct fingerprint checksum = {{0}};
    for (size_t at = sizeof checksum; at < header->size; at += CHECKSUM_PIECE)
        fingerprint_add(&checksum, (const char *)header + at, smaller(header->size - at, CHECKSUM_PIECE));
    return checksum;
}

bool copy_read_header(int file, struct fingerprint key, struct copy_header *header)
{
    if (sys_call(SYS_pread64, file, header, sizeof *header, 0) != sizeof *header ||
        !fingerprints_agree(header->key, key) || header->size < sizeof *header)
        return false;
    struct stat status;
    if (sys_call(SYS_fstat, file, &status) == 0 && status.st_size == header->size &&
        status.st_mtim.tv_nsec == copy_seal(header, status.st_mtim.tv_sec))
        return true;
    char *piece = mapping_create(CHECKSUM_PIECE);
    struct fingerprint checksum = {{0}};
    for (size_t at = sizeof checksum; piece && at < header->size; at += CHECKSUM_PIECE) {
        size_t length = smaller(header->size - at, CHECKSUM_PIECE);
        if (sys_call(SYS_pread64, file, piece, length, at) != (long)length)
            break;
        fingerprint_add(&checksum, piece, length);
    }
    mapping_destroy(piece, CHECKSUM_PIECE);
    return fingerprints_agree(checksum, header->checksum);
}

uint32_t rows_find_copy(const struct row *rows, size_t count, uint32_t original)
{
    size_t low = 0;
    while (count) {
        size_t half = count / 2;
        bool is_before = rows[low + half].original < original;
        low += is_before ? half + 1 : 0;
        count = is_before ? count - half - 1 : half;
    }
    const struct row *row = &rows[low];
    if (low && row[-1].kind == ROW_COPIED && original - row[-1].original < row->copy - row[-1].copy)
        return row[-1].copy + (original - row[-1].original);
    while (row->kind == ROW_AFTER)
        row++;
    return row->copy;
}
