/* A census does without LOCK_COMMAND and the symbolizer, for both of which a fork would wait. A leak scan may
 * thus run beside it, so it keeps everything in metadata and on the thread's stack, which are no roots. */
#include "control/census.h"

#include "base/protocols/control_protocol.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "base/text/slice.h"
#include "stack/module.h"
#include "track/counts/counters.h"
#include "track/counts/live_walk.h"
#include "track/leaks/leaks.h"

#include <limits.h>
#include <string.h>

/* JSON may spell each byte of a path with six. */
enum { SPARE_STACKS = 4096, LONGEST_PIECE = 6 * PATH_MAX + 256 };

struct tally {
    uint64_t bytes, packets, lost_bytes, lost_packets;
};

/* By stack id. */
static struct tally *tallies;
static size_t tally_count;

struct reply {
    int client;
    int64_t deadline;
    bool is_lost;
    struct text text;
};

static void send_from(struct reply *reply, size_t length)
{
    if (reply->text.length < length)
        return;
    reply->is_lost = reply->is_lost ||
                     !sys_send_all(reply->client, reply->text.bytes, reply->text.length, reply->deadline);
    text_clear(&reply->text);
}

static bool make_room_for_stacks(void)
{
    size_t wanted = depot_last_id() + SPARE_STACKS;
    if (wanted <= tally_count)
        return true;
    struct tally *larger_tallies = metadata_allocate_sparse(2 * wanted * sizeof *tallies);
    if (larger_tallies) {
        tallies = larger_tallies;
        tally_count = 2 * wanted;
    }
    return tallies;
}

/* Before a census and not after it, since a child that is forked meanwhile inherits the counts so far. */
static void clear_tallies(void)
{
    for (size_t id = 0; id < smaller(depot_last_id() + 1, tally_count); id++)
        if (tallies[id].bytes || tallies[id].packets || tallies[id].lost_bytes || tallies[id].lost_packets)
            tallies[id] = (struct tally){0};
}

/* A stack that is too new for the table counts as the empty one. */
static struct tally *tally_of(const struct packet *packet)
{
    size_t id = packet->seen.status.allocating_stack;
    return &tallies[id < tally_count ? id : 0];
}

static void count_live(const struct packet *packet, void *unused)
{
    (void)unused;
    struct tally *tally = tally_of(packet);
    tally->bytes += packet->size;
    tally->packets++;
}

static void count_lost(const struct group *group, enum leak_class leak, void *any_uncertain)
{
    *(bool *)any_uncertain |= leak == LEAK_POSSIBLE;
    if (leak == LEAK_DIRECT || leak == LEAK_INDIRECT) {
        tally_of(&group->oldest)->lost_bytes += group->bytes;
        tally_of(&group->oldest)->lost_packets += group->packets;
    }
}

static const char *scan(const struct call *call)
{
    bool any_uncertain = false;
    lock_take(LOCK_COMMAND);
    const char *problem = leaks_visit(call, count_lost, &any_uncertain);
    lock_release(LOCK_COMMAND);
    return problem ? problem : any_uncertain ? "a thread could not be stopped" : "";
}

static void answer_census(struct reply *reply, const struct call *scanning_call)
{
    if (!make_room_for_stacks()) {
        text_format(&reply->text, "%cout of memory\n", CONTROL_REFUSED);
        return;
    }
    clear_tallies();
    const char *problem = scanning_call ? scan(scanning_call) : "";
    size_t footprint = live_walk(count_live, NULL);
    reply->deadline = sys_milliseconds() + CONTROL_ANSWER_PATIENCE_MS;
    text_format(&reply->text,
                "%c{\"frees\":%lu,\"footprint\":%zu,\"problem\":\"%s\",\"program\":", CONTROL_DONE,
                counters_totals().frees, footprint, problem);
    text_add_json(&reply->text, process_name());
    text_add(&reply->text, "}\n");
    for (size_t id = 0; id < smaller(depot_last_id() + 1, tally_count); id++) {
        struct tally *tally = &tallies[id];
        if (tally->packets)
            text_format(&reply->text, "%zx %lx %lx %lx %lx %lx\n", id, stack_hash(depot_stack(id)),
                        tally->bytes, tally->packets, tally->lost_bytes, tally->lost_packets);
        send_from(reply, LONGEST_PIECE);
    }
    text_add_char(&reply->text, '\n');
}

static void add_stack(struct reply *reply, const struct stack *stack)
{
    unsigned first = stack->first_outside < stack->frame_count ? stack->first_outside : 0;
    text_format(&reply->text, "{\"hash\":\"" STACK_HASH_FORMAT "\",\"stack\":[", stack_hash(stack));
    for (unsigned i = first; i < stack->frame_count; i++) {
        const struct module *module = module_by_id(stack_modules(stack)[i]);
        text_format(&reply->text, "%s{\"offset\":\"0x%lx\",\"build_id\":\"%s\",\"runtime\":%s,\"module\":",
                    i == first ? "" : ",", stack->pcs[i] - 1 - (module ? module->bias : 0),
                    module ? module->build_id : "", module && module->is_runtime ? "true" : "false");
        text_add_json(&reply->text, module ? module->path : "?");
        text_add_char(&reply->text, '}');
        send_from(reply, LONGEST_PIECE);
    }
    text_add(&reply->text, "]}\n");
}

static void answer_stacks(struct reply *reply, struct slice ids)
{
    reply->deadline = sys_milliseconds() + CONTROL_ANSWER_PATIENCE_MS;
    text_add_char(&reply->text, CONTROL_DONE);
    for (uint64_t id; slice_take_prefix(&ids, " ") && slice_take_number(&ids, 16, &id);) {
        if (id <= depot_last_id())
            add_stack(reply, depot_stack(id));
        send_from(reply, LONGEST_PIECE);
    }
    text_add_char(&reply->text, '\n');
}

bool census_answer(const char *line, const struct call *call, int client)
{
    char space[2 * LONGEST_PIECE];
    struct reply reply = {client, sys_milliseconds() + CONTROL_ANSWER_PATIENCE_MS, false, TEXT_IN(space)};
    struct slice rest = slice_of(line);
    if (strcmp(line, CONTROL_CENSUS) == 0)
        answer_census(&reply, NULL);
    else if (strcmp(line, CONTROL_SCAN) == 0)
        answer_census(&reply, call);
    else if (slice_take_prefix(&rest, CONTROL_STACKS))
        answer_stacks(&reply, rest);
    else
        return false;
    send_from(&reply, 0);
    text_release(&reply.text);
    return true;
}
