#include "track/unset/origins.h"

#include "base/system/lock.h"
#include "heap/packet.h"
#include "heap/readable.h"
#include "stack/unwind.h"
#include "track/call.h"
#include "track/unset/doubts.h"

enum { MOST_FRAMES_SEARCHED = 256, LONGEST_SEARCH = 4096 };

/* Finds the innermost filled frame that holds `address`, or with 0 the one that has `origin->key`. */
static bool find_frame(uintptr_t address, const struct registers *at, struct origin *origin)
{
    struct unwinder unwinder;
    unwind_start(&unwinder, at, call_own_stack());
    for (int depth = 0; depth < MOST_FRAMES_SEARCHED; depth++) {
        struct registers frame = unwinder.at;
        if (address && address < frame.sp - ARCH_RED_ZONE)
            return false;
        bool has_caller = unwind_step(&unwinder);
        unsigned key;
        uintptr_t function = copies_filled_function(frame.pc - 1, &key);
        if (address ? has_caller && address < unwinder.at.sp : function && key == origin->key) {
            *origin = (struct origin){.key = key,
                                      .is_exact = address,
                                      .function = function,
                                      .pc = frame.pc,
                                      .from_base = (intptr_t)(address - unwinder.at.sp),
                                      .from_fp = (intptr_t)(address - frame.fp),
                                      .from_sp = (intptr_t)(address - frame.sp)};
            return function;
        }
        if (!has_caller)
            break;
    }
    return false;
}

static struct origin origin_in(const struct packet *packet, uintptr_t address, bool is_exact)
{
    uint32_t stack_id = packet->seen.status.allocating_stack;
    return (struct origin){.key = key_of_packets(stack_id),
                           .is_exact = is_exact,
                           .stack_id = stack_id,
                           .negated_address = -address};
}

bool origin_at(uintptr_t address, const struct registers *at, struct origin *origin)
{
    /* A coroutine's frames lie in a packet. */
    if (address - (at->sp - ARCH_RED_ZONE) < INT32_MAX && find_frame(address, at, origin))
        return true;
    struct packet packet;
    if (!packet_at(address, &packet) || !packet_is_live(&packet) || address - packet.start >= packet.size)
        return false;
    *origin = origin_in(&packet, address, true);
    return packet.seen.status.allocator != BY_CALLOC;
}

struct search {
    struct origin *origin;
    size_t size;
    uint64_t newest;
};

/* If all that is unset in the packet is as long as the copy, those are its bytes. */
static void consider(const struct packet *packet, void *context)
{
    struct search *search = context;
    unsigned key = search->origin->key;
    struct range contents = {packet->start,
                             packet->start + round_down(smaller(packet->size, LONGEST_SEARCH), UNSET_WORD)};
    if (key_of_packets(packet->seen.status.allocating_stack) != key ||
        packet->seen.identity.number < search->newest || !heap_is_readable(contents))
        return;
    uintptr_t first = 0;
    size_t length = 0;
    for (uintptr_t at = contents.begin; at < contents.end; at += UNSET_WORD) {
        if (aligned_word_at(at) == unset_word(key)) {
            first = first ? first : at;
            length += UNSET_WORD;
        }
    }
    if (length) {
        search->newest = packet->seen.identity.number;
        *search->origin = origin_in(packet, first, length == search->size);
    }
}

static bool find_packet(size_t size, struct origin *origin)
{
    struct search search = {origin, size, 0};
    lock_take(LOCK_HEAP);
    packets_visit_live(consider, &search);
    lock_release(LOCK_HEAP);
    uint32_t stack_id = origin->key / 2;
    if (!search.newest && stack_id <= depot_last_id() && stack_id + KEYS_OF_A_KIND > depot_last_id())
        origin->stack_id = stack_id;
    return origin->stack_id;
}

bool origin_of_copy(unsigned key, size_t size, const struct registers *at, struct origin *origin)
{
    *origin = (struct origin){.key = key};
    if (!key_is_of_frames(key))
        return find_packet(size, origin);
    return find_frame(0, at, origin) || (origin->function = copies_function_with_key(key));
}
