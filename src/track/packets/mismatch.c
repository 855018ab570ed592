#include "track/packets/mismatch.h"

#include "base/options/options.h"
#include "track/faults/fault.h"
#include "track/packets/other_operators.h"

static enum mismatch compare(const struct packet *packet, struct claim claim)
{
    if (claim.family != family_of(packet->seen.status.allocator))
        return MISMATCH_FAMILY;
    if (claim.size != ANY_SIZE && claim.size != packet->size)
        return MISMATCH_SIZE;
    size_t least = larger(options.alignment, 1);
    bool aligned_alike = larger(claim.alignment, least) == larger(packet_alignment(packet), least);
    return claim.alignment == ANY_ALIGNMENT || aligned_alike ? MISMATCH_NONE : MISMATCH_ALIGNMENT;
}

static bool is_excused(const struct packet *packet, struct claim claim, struct call *call)
{
    enum family family = family_of(packet->seen.status.allocator);
    if (family == FAMILY_TCL || claim.family == FAMILY_TCL)
        return false;
    if (family == FAMILY_MALLOC)
        return other_new_may_have_allocated(depot_stack(packet->seen.status.allocating_stack));
    return claim.family == FAMILY_MALLOC && other_delete_may_have_freed(call_stack(call));
}

static COLD void report(const struct packet *packet, struct claim claim, enum mismatch mismatch,
                        struct call *call)
{
    if (mismatch == MISMATCH_FAMILY && is_excused(packet, claim, call))
        return;
    struct finding finding = {.kind = FOUND_MISMATCHED_FREE,
                              .exact = true,
                              .address = packet->start,
                              .damage.packet = *packet,
                              .mismatch = mismatch,
                              .claimed = mismatch == MISMATCH_SIZE ? claim.size : claim.alignment};
    fault_raise(&finding, call);
}

void mismatch_check(const struct packet *packet, struct claim claim, struct call *call)
{
    enum mismatch mismatch = compare(packet, claim);
    if (unlikely(mismatch))
        report(packet, claim, mismatch, call);
}

bool mismatch_explains_offset(const struct packet *packet, uintptr_t address, struct claim claim)
{
    enum family family = family_of(packet->seen.status.allocator);
    size_t distance = family == FAMILY_NEW_ARRAY ? address - packet->start : packet->start - address;
    return (family == FAMILY_NEW_ARRAY) != (claim.family == FAMILY_NEW_ARRAY) &&
           (distance == sizeof(size_t) || distance == larger(packet_alignment(packet), 16));
}
