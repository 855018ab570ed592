/* The board: a file that `ckalloc find` shares with every process of one run. The command writes a plan on
 * it, and the library what it sees. That needs no exit, no descriptor and no path, once it is mapped. */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>

/* What a packet holds in a plain run of ckalloc. */
enum { USUAL_FILL = 0xcb };

enum read_trap {
    TRAP_NO_READS,
    TRAP_PAST_END,   /* report the access that the instruction at `code` makes past a packet's end */
    TRAP_UNSET_BYTE, /* the first `reads` reads of the byte see the other fill */
    REPORT_UNSET_READ,
    REPORT_UNSET_PACKET, /* where no read can be trapped */
};

/* The kind of the JSON lines that hold a process's text, from its first fault or leak on. */
#define REPORT_TEXT_KIND "report-text"

struct plan {
    /* The stacks that are not chosen get the other fill; or, with `refills_chosen`, those that are. */
    uint8_t other_fill;
    bool refills_chosen;

    bool pages_only_chosen;
    bool reuses_pages; /* an earlier run has looked for uses after free */
    uint8_t exact_alignment;

    /* One stack is singled out. Its packets get the other fill below `offset`, and those before its
     * `packet`-th at `offset` too. */
    uint64_t stack_hash, offset, packet;

    /* Of that stack's packets, the `packet`-th gets the trap; for TRAP_PAST_END, those with this `number` and
     * `size`. A `packet` or `number` of 0 means any. */
    uint8_t trap; /* an enum read_trap */
    uint16_t code;
    uint64_t reads, number, size;
    char effect[400]; /* for the report */
};

/* What is known of one allocating stack. */
struct board_stack {
    uint64_t hash; /* 0 in an entry that is not in use */
    uint64_t packets, bytes;
    uint64_t largest_filled;
    char module[16];     /* the start of the name of the one that allocates */
    uint16_t stray_code; /* the instruction that last met the fence of one of its packets */
    bool is_own;         /* it allocates from outside the system's folders */
    bool is_chosen;      /* set by the command */
};

/* Followed by `room` bytes, of which `length` were written, and by padding to a multiple of 8. */
struct written {
    char program[16];
    int32_t descriptor;
    uint32_t length;
    uint64_t room;
};

enum { STACK_INDEX_LOG = 18, MOST_BOARD_STACKS = 1 << (STACK_INDEX_LOG - 1), OUTPUT_KEPT = 8 << 20 };

struct board {
    uint64_t size; /* of this structure, which tells builds apart */
    struct plan plan;

    uint32_t processes;
    bool left_unfilled, left_unpaged;
    uint64_t reads;      /* of the trapped byte */
    uint64_t unkept_sum; /* of the output that found no room, whatever its order */
    uint64_t output_length;
    uint32_t stack_count;

    struct board_stack stacks[MOST_BOARD_STACKS]; /* the first takes the stacks that find no room */
    uint32_t stack_index[1 << STACK_INDEX_LOG];
    _Alignas(struct written) unsigned char output[OUTPUT_KEPT];
};

/* Names an instruction in a way that does not depend on where its module is loaded. */
static inline uint16_t code_at(uintptr_t pc)
{
    return pc % (4 * KIB);
}

/* Finds or adds an entry. Processes that share the board share no lock. */
static inline struct board_stack *board_stack_with_hash(struct board *board, uint64_t hash)
{
    uint32_t fresh = 0;
    size_t at = hash_step(0, hash) >> (64 - STACK_INDEX_LOG);
    for (size_t tries = 0; tries < COUNT_OF(board->stack_index); tries++, at++) {
        uint32_t *slot = &board->stack_index[at % COUNT_OF(board->stack_index)];
        uint32_t found = load_acquire(slot);
        if (!found) {
            fresh = fresh ? fresh : fetch_add(&board->stack_count, 1) + 1;
            if (fresh >= MOST_BOARD_STACKS)
                break;
            board->stacks[fresh].hash = hash;
            if (__atomic_compare_exchange_n(slot, &found, fresh, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
                return &board->stacks[fresh];
            board->stacks[fresh].hash = 0;
        }
        if (found < MOST_BOARD_STACKS && board->stacks[found].hash == hash)
            return &board->stacks[found];
    }
    return &board->stacks[0];
}
