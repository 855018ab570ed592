#include "track/packets/release.h"

#include "base/system/sys.h"
#include "heap/large.h"
#include "heap/paged.h"
#include "heap/tiny_slot.h"
#include "report/trace.h"
#include "stack/module.h"
#include "track/closed/closed_bytes.h"
#include "track/experiment/experiment.h"
#include "track/faults/fault.h"
#include "track/faults/validate.h"
#include "track/packets/page_quarantine.h"
#include "track/pages/disarming.h"
#include "track/unset/unset_in_calls.h"

static const char *region_of(uintptr_t address)
{
    if (range_holds(call_own_stack(), address))
        return "the stack";
    return module_at(address) ? "a global or static variable" : NULL;
}

static COLD void report_bad_pointer(uintptr_t address, struct claim claim, struct call *call)
{
    struct finding finding = {.kind = FOUND_INVALID_FREE, .exact = true, .address = address};
    struct packet *packet = &finding.damage.packet;
    if (!packet_at(address, packet)) {
        if (options.check_uninitialised && unset_explains_pointer(address, call))
            return;
        *packet = (struct packet){0};
        finding.region = region_of(address);
    } else if (packet_is_freed(packet) && address == packet->start) {
        finding.kind = FOUND_DOUBLE_FREE;
    } else if (packet_is_live(packet) && mismatch_explains_offset(packet, address, claim)) {
        finding.kind = FOUND_MISMATCHED_FREE;
        finding.mismatch = MISMATCH_FAMILY;
    }
    fault_raise(&finding, call);
}

static bool live_packet_begins_at(uintptr_t address, struct packet *packet)
{
    return packet_at(address, packet) && packet->start == address && packet_is_live(packet);
}

/* Lets another thread finish with the packet first, so that the outcome is that of two calls in a row. That
 * thread may never finish, as in a forked child, and then nobody is accused. */
static bool take_live_packet(uintptr_t address, struct packet *packet)
{
    enum { MOST_WAITS = 500, WAIT_MS = 1 };
    for (int waits = 0;;) {
        packet->seen.status.word = 0;
        bool is_live = live_packet_begins_at(address, packet);
        union status status = packet->seen.status;
        bool is_changing = status.state == STATE_BUSY || (is_live && status.is_taken);
        if (unlikely(is_changing) && !__libc_single_threaded && waits++ < MOST_WAITS)
            sys_futex_wait((const uint32_t *)&packet->record->status, (uint32_t)status.word, WAIT_MS);
        else if (!is_live || record_take(packet->record, &packet->seen.status))
            return is_live;
    }
}

static bool guards_hold(const struct packet *packet)
{
    size_t stride = packet->slab->stride;
    return (stride <= TINY_LIMIT && tiny_slot_guards_hold(packet->slot, stride, packet->seen.identity)) ||
           !damage_check(packet);
}

bool release_check(const void *pointer, struct claim claim, struct call *call, struct packet *packet)
{
    if (load_relaxed(&options.validate))
        validate_changes(call);
    uintptr_t address = (uintptr_t)pointer;
    if (unlikely(!take_live_packet(address, packet))) {
        report_bad_pointer(address, claim, call);
        return false;
    }
    if (unlikely(packet->seen.status.has_closed_bytes))
        closed_bytes_note_change((struct range){packet->start, packet_end(packet)}, MEMORY_LEAVES);
    if (unlikely(!guards_hold(packet)))
        fault_for_damage(packet, call);
    mismatch_check(packet, claim, call);
    return true;
}

static void retire_small(struct thread *thread, const struct packet *packet, bool by_realloc,
                         struct call *call)
{
    const struct stack *stack = call->stack;
    size_t stride = packet->slab->stride;
    if (unlikely(!options.quarantine || load_relaxed(&stack->is_excused))) {
        record_set_status(packet->record,
                          freed_status(packet->seen.status, STATE_DROPPED, by_realloc, stack));
        cache_put(&thread->cache, packet->slab->pool, (struct slot){packet->slot, packet->record});
        return;
    }
    record_begin_change(packet->record);
    if (stride <= TINY_LIMIT)
        tiny_slot_fill(packet->slot, stride, FREED_FILL);
    else
        pattern_write(packet->slot, packet->slot + stride, FREED_FILL);
    record_set_status(packet->record, freed_status(packet->seen.status, STATE_FREED, by_realloc, stack));
    if (quarantine_has_room(&thread->quarantine, stride))
        quarantine_push(&thread->quarantine, packet->slot, stride);
    else
        quarantine_add_and_evict(&thread->quarantine, &thread->cache, slot_word_of(packet->slot, stride),
                                 call);
}

static void retire_with_pages(struct packet packet, bool by_realloc, struct call *call)
{
    bool is_fenced = layout_is_paged(packet.slab->layout);
    if (!is_fenced && (!options.quarantine || call_stack(call)->is_excused)) {
        record_begin_change(packet.record);
        pool_give_back((struct slot){packet.slot, packet.record});
        return;
    }
    if (experiment_reuses_pages() && packet.slab->pool != SINGLE_POOL) {
        packet.seen.status = freed_status(packet.seen.status, STATE_DROPPED, by_realloc, call_stack(call));
        paged_give_back_open(&packet);
        return;
    }
    bool is_filled = !is_fenced && packet.size < PROTECT_FROM;
    packet.seen.status = freed_status(packet.seen.status, is_filled ? STATE_FREED : STATE_DROPPED, by_realloc,
                                      call_stack(call));
    packet = packet_as(packet.slab, packet.record - packet.slab->records, packet.seen);
    if (is_filled) {
        record_begin_change(packet.record);
        pattern_write(packet.guarded.begin, packet.guarded.end, FREED_FILL);
        record_set_status(packet.record, packet.seen.status);
    } else {
        /* Under the lock, so that no sweep is still reading these pages when they close. */
        lock_take(LOCK_HEAP);
        record_set_status(packet.record, packet.seen.status);
        if (is_fenced)
            paged_close(&packet);
        lock_release(LOCK_HEAP);
        if (!is_fenced)
            large_protect(&packet);
    }
    if (packet_is_sampled(&packet))
        sampler_note_freed(&packet);
    page_quarantine_add(&packet, call);
}

void release_retire(struct thread *thread, const struct packet *packet, enum retirement retirement,
                    struct call *call)
{
    const struct stack *stack = thread_capture_stack(thread, call, 0);
    if (load_relaxed(&options.trace))
        trace_line("ckfree", packet, stack, call_thread_id());
    counters_remove(&thread->counters, packet->size);
    if (retirement == RESIZED_IN_PLACE)
        return;
    if (packet->slab->layout == LAYOUT_SMALL)
        retire_small(thread, packet, retirement == MOVED, call);
    else
        retire_with_pages(*packet, retirement == MOVED, call);
}

void track_release(const void *pointer, struct claim claim, struct call *call)
{
    struct packet packet;
    if (!release_check(pointer, claim, call, &packet))
        return;
    struct thread *thread = thread_enter(TO_FREE);
    if (!thread) {
        track_abandon(pointer);
        return;
    }
    release_retire(thread, &packet, FREED, call);
    thread_leave(thread);
}

void track_abandon(const void *pointer)
{
    struct packet packet;
    if (live_packet_begins_at((uintptr_t)pointer, &packet))
        record_set_status(packet.record,
                          freed_status(packet.seen.status, STATE_DROPPED, false, depot_stack(0)));
}
