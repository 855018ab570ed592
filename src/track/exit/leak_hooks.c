#include "track/exit/leak_hooks.h"

#include "base/containers/array.h"
#include "base/options/options.h"
#include "base/system/lock.h"
#include "heap/packet.h"
#include "report/log.h"
#include "track/leaks/leaks.h"
#include "track/packets/schedule.h"
#include "track/summary/exit_summary.h"

int program_turned_leaks_off(void) __asm__("__lsan_is_turned_off") __attribute__((weak));

static bool is_checked_for_good;

void leak_hooks_ignore(const void *address)
{
    struct packet packet;
    leaks_expect_root_packets();
    while (packet_at((uintptr_t)address, &packet) && packet_is_live(&packet)) {
        union status wanted = packet.seen.status;
        wanted.is_root = true;
        if (__atomic_compare_exchange_n(&packet.record->status.word, &packet.seen.status.word, wanted.word,
                                        false, __ATOMIC_RELEASE, __ATOMIC_RELAXED))
            return;
    }
}

/* The start of a packet for each region in it. The scan comes upon this list as on any other mapping. Under
 * LOCK_COMMAND. */
static struct {
    ARRAY_OF(uintptr_t);
} region_holders;

void leak_hooks_add_region(const void *begin)
{
    struct packet packet;
    lock_take(LOCK_COMMAND);
    if (packet_at((uintptr_t)begin, &packet))
        array_push(&region_holders, packet.start);
    lock_release(LOCK_COMMAND);
}

void leak_hooks_remove_region(const void *begin)
{
    struct packet packet;
    lock_take(LOCK_COMMAND);
    for (size_t i = packet_at((uintptr_t)begin, &packet) ? region_holders.count : 0; i--;) {
        if (region_holders.items[i] == packet.start) {
            region_holders.items[i] = region_holders.items[--region_holders.count];
            region_holders.items[region_holders.count] = 0;
            break;
        }
    }
    lock_release(LOCK_COMMAND);
}

void leak_hooks_root_new_packets(int change)
{
    leaks_expect_root_packets();
    schedule_root_new_packets(change);
}

static bool is_turned_off(void)
{
    return program_turned_leaks_off && program_turned_leaks_off();
}

/* A check that finds nothing says nothing. */
static struct leak_total check(struct call *call)
{
    struct text lines = {0};
    lock_take(LOCK_COMMAND);
    struct leak_total lost = leaks_report(LEAKS_NOW, call, &lines);
    lock_release(LOCK_COMMAND);
    if (lost.any_reported && !options.listener)
        log_lines(&lines);
    text_release(&lines);
    return lost;
}

bool leak_hooks_check(struct call *call)
{
    return options.leaks && !is_turned_off() && check(call).packets;
}

int leak_hooks_check_for_good(struct call *call)
{
    if (!options.leaks || is_turned_off() ||
        __atomic_exchange_n(&is_checked_for_good, true, __ATOMIC_RELAXED))
        return 0;
    struct leak_total lost = check(call);
    exit_summary_set_leaks(lost);
    return lost.packets && !options.listener ? (int)options.exit_code : 0;
}

bool leak_hooks_want_last_check(void)
{
    return !load_relaxed(&is_checked_for_good) && !is_turned_off();
}
