/* Where the program can keep a pointer without going through the heap: registers, the live parts of stacks,
 * and every other mapping but ours. */
#pragma once

#include "track/call.h"
#include "track/leaks/marks.h"
#include "track/leaks/world.h"
#include "track/memory_map.h"

enum { MOST_SAVE_AREAS = 32 };

/* Those of the scanning thread. */
struct own_roots {
    uintptr_t registers[ARCH_CALLEE_SAVED];
    struct range saves[MOST_SAVE_AREAS];
    size_t save_count;
    struct range dead_stack;
    const ucontext_t *interrupted; /* by the signal whose handler scans, on the spare stack; or NULL */
};

/* Call first, as it unwinds and so takes locks. `here` and `own->registers` come from one ARCH_CAPTURE in a
 * function that lasts as long as the scan. Frames below `caller_sp`, or below exit's caller, are ours. */
void roots_of_this_thread(struct own_roots *own, const struct registers *here, uintptr_t caller_sp);

void roots_follow(struct marks *marks, const struct memory_map *map, const struct own_roots *own,
                  struct world world);
