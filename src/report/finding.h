/* A finding as data. The tracker fills it in; text and JSON are made from it. */
#pragma once

#include "base/text/text.h"
#include "heap/damage.h"
#include "stack/depot.h"

enum finding_kind {
#define KIND(name, ...) FOUND_##name,
#include "report/kinds.def"
#undef KIND
};

enum mismatch { MISMATCH_NONE, MISMATCH_FAMILY, MISMATCH_SIZE, MISMATCH_ALIGNMENT };
enum leak_class { LEAK_DIRECT, LEAK_INDIRECT, LEAK_POSSIBLE, LEAK_REACHABLE, LEAK_CLASSES };
enum fill { FILL_NONE, FILL_FREED, FILL_NEW };

struct finding {
    enum finding_kind kind;
    bool exact;                /* `found` is the guilty code, not a later witness */
    const struct stack *found; /* NULL for a leak */
    const char *call;          /* NULL for an access by the program's own instruction */
    uint64_t allocations;

    enum access access;
    uintptr_t address;
    size_t length; /* of the access, where known */

    /* damage.packet.slab is NULL with no packet. The slab may be gone by now: use only the copied fields. */
    struct damage damage;
    const char *tag;

    enum mismatch mismatch;
    size_t claimed;     /* the size or alignment given to the free */
    const char *region; /* what an invalid pointer points into, if known */

    int signal;
    enum fill fill;

    enum leak_class leak;
    uint64_t bytes, packets;
    const char *cause; /* the option behind an injected failure */
};

/* As in JSON. */
const char *finding_kind_name(enum finding_kind kind);
bool finding_is_fault(const struct finding *finding);

static inline const struct packet *finding_packet(const struct finding *finding)
{
    return finding->damage.packet.slab ? &finding->damage.packet : NULL;
}

/* The bad bytes, counted from the packet's start. `length` is 0 where it is not known. */
struct bad_bytes {
    intptr_t offset;
    size_t length;
};
struct bad_bytes finding_bad_bytes(const struct finding *finding);

/* The stack whose site the finding is known by. */
const struct stack *finding_main_stack(const struct finding *finding);
