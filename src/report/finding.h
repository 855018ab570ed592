/* A finding as data. The tracker fills it in; text and JSON are made from it. */
#pragma once

#include "base/protocols/unset_fill.h"
#include "base/text/text.h"
#include "heap/damage.h"
#include "stack/frames.h"

enum finding_kind {
#define KIND(name, ...) FOUND_##name,
#include "report/kinds.def"
#undef KIND
};

enum mismatch { MISMATCH_NONE, MISMATCH_FAMILY, MISMATCH_SIZE, MISMATCH_ALIGNMENT };
enum leak_class { LEAK_DIRECT, LEAK_INDIRECT, LEAK_POSSIBLE, LEAK_REACHABLE, LEAK_CLASSES };
enum fill { FILL_NONE, FILL_FREED, FILL_NEW, FILL_GUARD };

enum crash_cause {
    CRASH_UNMAPPED,
    CRASH_NO_ADDRESS, /* neither the kernel nor the instruction tells it */
    CRASH_PROTECTED,
    CRASH_MISALIGNED,
    CRASH_STACK_OVERFLOW,
    CRASH_INDEX, /* `fill` is that of an index, not of the pointer */
};

/* The use of an unset value, caught in the act. */
struct unset_use {
    enum use_kind kind; /* USE_NONE for any other finding */
    size_t size;
    bool is_terminator; /* it is where a string should have ended */
    bool is_from_frame;
    const struct stack *origin; /* the frame's function, or what allocated a packet now gone; or NULL */
    const char *name;           /* of the variable or member, or NULL */
};

/* Where a leak is not laid on the user's innermost frame. */
struct leak_blame {
    unsigned wrappers; /* of the user's frames, this many only pass the packet on */
    bool is_hosts;     /* the program that loaded the user's module made it for itself */
};

struct finding {
    enum finding_kind kind;
    bool exact;                /* `found` is the guilty code, not code that noticed later */
    const struct stack *found; /* NULL for a leak */
    const char *call;          /* NULL for an access by the program's own instruction */
    uint64_t allocations;
    int thread; /* that found it; 0 in a program that has had only one */
    char thread_name[16];

    enum access access;
    uintptr_t address;
    size_t length;      /* of the access, where known */
    size_t access_size; /* of the program's own instruction, where known */

    /* damage.packet.slab is NULL with no packet. The slab may be gone by now: use only the copied fields. */
    struct damage damage;
    const char *tag;
    const char *detail; /* of a pool's fault, instead of the second line of its kind */

    enum mismatch mismatch;
    size_t claimed;         /* the size or alignment given to the call */
    size_t least_alignment; /* that the call allows */
    const char *region;     /* what an invalid pointer points into, if known */

    struct range written, read; /* by an overlapping copy */

    struct unset_use unset;

    int signal;
    enum crash_cause crash;
    enum fill fill; /* that the bad pointer or length consists of */

    enum leak_class leak;
    struct leak_blame blame;
    uint64_t bytes, packets;
    bool is_folded; /* the text only counts this leak */

    const char *cause;  /* the option behind an injected failure */
    const char *effect; /* what an unset value changed */
};

/* As in JSON. */
const char *finding_kind_name(enum finding_kind kind);

/* "branch", "address" or "call"; NULL unless it is the use of an unset value. */
const char *finding_use_name(const struct finding *finding);
bool finding_is_fault(const struct finding *finding);

/* Whether it is an access by an instruction of rewritten code. */
bool finding_is_in_rewritten_code(const struct finding *finding);

static inline const struct packet *finding_packet(const struct finding *finding)
{
    return finding->damage.packet.slab ? &finding->damage.packet : NULL;
}

/* Both are NULL with no packet, and the second also for a live one. */
static inline const struct stack *allocating_stack_of(const struct packet *packet)
{
    return packet ? depot_stack(packet->seen.status.allocating_stack) : NULL;
}

static inline const struct stack *freeing_stack_of(const struct packet *packet)
{
    return packet && packet_is_freed(packet) ? depot_stack(packet->seen.status.freeing_stack) : NULL;
}

/* The bad bytes, counted from the packet's start. `length` is 0 where it is not known. */
struct bad_bytes {
    intptr_t offset;
    size_t length;
};
struct bad_bytes finding_bad_bytes(const struct finding *finding);

/* The stack whose site the finding is known by. Where damage was not found by the user's own code, that is
 * the one that freed or allocated the packet. */
const struct stack *finding_main_stack(const struct finding *finding);

/* The frame of that stack by which it is headed. */
struct frame finding_site(const struct finding *finding);
