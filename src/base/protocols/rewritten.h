/* What the rewriter makes of an x86-64 module, and how the library asks for it.
 *
 * The result is a file that is mapped whole near the module, behind one page for struct copy_link:
 *
 *     header | code | stubs, jump tables, bitmap | rows | patches | frames | relocations
 *
 * The code is a copy of the module's functions, with tests added. A test that hits jumps to its stub, which
 * calls the library. An `original` address is the module's own, without its bias. A `copy` address counts
 * from the header. */
#pragma once

#include "base/protocols/unset_fill.h"

#include <elf.h>
#include <stdbool.h>

#define REWRITE_COMMAND "--rewrite"

enum { CODE_PAGE = 4096, RED_ZONE = 128, LONGEST_CACHE_PATH = 1024 };

/* Every guard and freed byte holds this while accesses are checked. */
enum { GUARD_BYTE = 0xdb };

/* The high guard of one packet and the low guard of the next are together never shorter. */
enum { SHORTEST_GUARD_RUN = 16 };

struct fingerprint {
    uint64_t words[2];
};

/* Quick, and good against accidents only. */
void fingerprint_add(struct fingerprint *fingerprint, const void *bytes, size_t length);

static inline bool fingerprints_agree(struct fingerprint a, struct fingerprint b)
{
    return a.words[0] == b.words[0] && a.words[1] == b.words[1];
}

/* Of all that a result depends on, in a module that is loaded at `bias`. */
struct fingerprint module_key(struct fingerprint seed, uintptr_t bias, const Elf64_Phdr *headers,
                              size_t count);

enum rewrite_answer { REWRITE_DONE, REWRITE_FAILED, REWRITE_OTHER_CODE /* is in the file than in memory */ };

/* Comes with the module's descriptor. The answer is one byte, with the result's descriptor if there is
 * one. */
struct rewrite_request {
    struct fingerprint seed; /* stands for the rewriter's build, and for `checks_unset` */
    struct fingerprint key;
    bool checks_unset;
    int64_t large_copies_end;       /* of those below the module, as an original address; else INT64_MIN */
    char cache[LONGEST_CACHE_PATH]; /* a folder, or empty */
};

enum { CACHE_NAME_SIZE = 2 * sizeof(struct fingerprint) + 1 };
void cache_entry_name(struct fingerprint key, char name[CACHE_NAME_SIZE]);

/* Whether this user alone can write to the file or folder. */
bool cache_is_private(int descriptor);

/* Copies lie this far below a module that can be anywhere. Two large ones would seldom miss each other by
 * chance, so those are lined up from the far end of the reach instead. */
enum { LARGE_COPY = 32 << 20, NEAREST_COPY = 256 << 20, NEAREST_LARGE_COPY = 1024 << 20 };

struct copy_header {
    struct fingerprint checksum; /* of all that follows it */
    struct fingerprint key;
    int64_t address; /* the original address that the header must lie at, unless relocations are applied */
    uint32_t size;
    uint32_t text, text_end;
    uint32_t reach; /* the highest original address that the copy refers to */
    uint32_t stubs;
    uint32_t bitmap; /* a bit for each byte of text, set where a jump from elsewhere must go to the copy */
    uint32_t rows, row_count;
    uint32_t patches, patch_count;
    uint32_t frames, frame_count; /* struct filled_frame */
    uint32_t relocations,
        relocation_count;     /* each is a 32-bit field that leads from the copy to the module */
    uint32_t unchecked_count; /* functions with accesses that are not checked */
    uint32_t first_unchecked;
    uint32_t reads_own_text; /* so the module must stay as it is */
};

/* The first two members are read by the stubs and by unwinders. */
struct copy_link {
    any_function *entry;
    uintptr_t bias;
};

struct fingerprint copy_checksum(const struct copy_header *header);

/* The nanoseconds that a file's time of change is set to once it is known to be whole on the disk. Any write
 * changes them. */
static inline long copy_seal(const struct copy_header *header, int64_t seconds)
{
    return (long)((header->checksum.words[0] + header->size + seconds) % 1000000000);
}

/* Whether the file is a whole result for this key. Unless it is sealed, it is read to its end. */
bool copy_read_header(int file, struct fingerprint key, struct copy_header *header);

#define COPY_PART(type, header, part) ((const type *)((const char *)(header) + (header)->part))

/* Calls stay where they were, so that return addresses do. These lead from the module into the copy. */
enum patch_kind { PATCH_JUMP, PATCH_CALL, PATCH_SHORT_JUMP /* to the original address of a PATCH_JUMP */ };
enum { NEAR_JUMP_SIZE = 5, SHORT_JUMP_SIZE = 2 };
enum { OPCODE_CALL = 0xe8, OPCODE_JUMP = 0xe9, OPCODE_SHORT_JUMP = 0xeb };

struct patch {
    uint32_t original : 30;
    uint32_t kind : 2;
    uint32_t to;
};

/* A row describes the code up to the next row. All but copied code is in sequences that can be started again,
 * once what they have pushed is taken back. */
enum row_kind {
    ROW_COPIED,
    ROW_REPLACED,    /* stands for one instruction, whose faults these are */
    ROW_PASSING,     /* plain jumps, which belong to where they lead */
    ROW_SHORTCUT,    /* saves the long jump that ends it, and belongs to where that leads */
    ROW_ACCESS_TEST, /* ends in the jump to its stub */
    ROW_UNSET_TEST,
    ROW_AFTER, /* a test of a store, or the fill of a frame: it belongs to the instruction before */
};

/* What lies on the stack, in the order of pushing. Flags are pushed as `lahf; seto al` leaves them in rax. */
enum { SKIPS_WORD = 1, SKIPS_RED_ZONE = 2 };
enum { PUSHED_NOTHING, PUSHED_RCX, PUSHED_RAX, PUSHED_FLAGS };

struct __attribute__((packed)) row {
    uint32_t copy, original;
    uint8_t kind : 3;
    uint8_t continues : 1; /* the sequence of the row before */
    uint8_t skips : 2;
    uint8_t pushed : 2;
};

static inline unsigned skipped_bytes(unsigned skips)
{
    return (skips & SKIPS_RED_ZONE ? RED_ZONE : 0) + (skips & SKIPS_WORD ? sizeof(uint64_t) : 0);
}

/* Where the copy of an instruction begins, with its tests. */
uint32_t rows_find_copy(const struct row *rows, size_t count, uint32_t original);

/* Registers are numbered as the processor does. */
enum { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, GENERAL_REGISTERS = 16, NO_REGISTER = 0xff };
enum { MODULE_BIAS = GENERAL_REGISTERS }; /* as a base */

struct __attribute__((packed)) address {
    uint8_t base, index, scale;
    int32_t offset;
};

enum { PREFIX_REPEAT_UNEQUAL = 0xf2, PREFIX_REPEAT = 0xf3 };

enum check_kind {
    CHECK_READ,
    CHECK_WRITE,
    CHECK_REPEATED_READ, /* of rcx times `size` bytes */
    CHECK_REPEATED_WRITE,
    CHECK_SCAN, /* repne scas and repe cmps, which may stop early; `address.scale` is the prefix */
    CHECK_COMPARE,
    CHECK_JUMP_TO_ADDRESS, /* no check: the stub returns to the copy of the target */
    CHECK_JUMP_THROUGH_ADDRESS,
    /* These come alone. */
    CHECK_UNSET_LOAD,
    CHECK_UNSET_REGISTER,
    CHECK_UNSET_LEAVES,
    CHECK_BYTE_SET, /* after the store */
    CHECK_BITS_SET,
    CHECK_BITS_SET_IN_REGISTER,
    CHECK_FILL,
    /* For these two, `size` says whether the function may use the red zone. */
    CHECK_CLIENT_REQUEST,
    CHECK_INLINE_EXIT, /* a `syscall` instruction is about to make exit_group */
};

struct __attribute__((packed)) check {
    uint8_t kind, size;
    uint8_t delay; /* how far its instruction lies behind that of the stub */
    struct address address;
};

/* Then `address.base` is its number, or 16 more than a vector's. */
static inline bool check_is_of_register(const struct check *check)
{
    return check->kind == CHECK_UNSET_REGISTER || check->kind == CHECK_BITS_SET_IN_REGISTER;
}

/* A stub is `lea rsp, [rsp - RED_ZONE]; call [link.entry]`, and the call returns to its tail. */
enum { STUB_CALL_AT = 5, STUB_TAIL_AT = 11 };

struct __attribute__((packed)) stub_tail {
    uint8_t jump_opcode;
    int32_t jump_back;
    uint32_t original;
    uint8_t count;
    struct check checks[];
};

/* This follows the one check of a stub for CHECK_UNSET_LOAD and CHECK_UNSET_REGISTER. */
struct __attribute__((packed)) use {
    uint32_t original; /* of the branch or the access */
    uint8_t kind;
    uint8_t bytes;          /* a bit for each byte of the value that matters there */
    uint8_t is_masked : 1;  /* only some bits of them do */
    uint8_t is_flag : 1;    /* a member or variable that is compared with 0 or 1 */
    uint8_t is_element : 1; /* of an array */
    uint8_t may_be_text : 1;
    uint8_t has_constant : 1;
    int64_t constant; /* that the unchanged value is compared with */
};

/* And this that of CHECK_FILL. */
struct __attribute__((packed)) frame_fill {
    uint32_t word;
    struct address size;
};

/* A function whose frame is filled, by its original addresses. */
struct filled_frame {
    uint32_t start, end;
};
