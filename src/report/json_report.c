#include "report/json_report.h"

#include "base/protocols/board_layout.h"
#include "base/protocols/verdict.h"
#include "base/system/process.h"
#include "heap/pattern.h"
#include "report/gaps.h"
#include "report/known_faults.h"
#include "report/names.h"
#include "report/unanswered_requests.h"
#include "report/unchecked_code.h"
#include "report/wording.h"

#include <string.h>

enum { SCHEMA = 1, MOST_LIVE_STACKS = 200 };

static void separate(struct text *out)
{
    if (out->length && !strchr("{[:", out->bytes[out->length - 1]))
        text_add_char(out, ',');
}

/* Adds a key, or an item of a list, in printf's manner. */
static __attribute__((format(printf, 2, 3))) void add(struct text *out, const char *format, ...)
{
    separate(out);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(out, format, arguments);
    va_end(arguments);
}

static void add_string(struct text *out, const char *key, const char *value)
{
    if (value && value[0]) {
        add(out, "\"%s\":", key);
        text_add_json(out, value);
    }
}

static void add_number(struct text *out, const char *key, uint64_t value)
{
    add(out, "\"%s\":%lu", key, smaller(value, INT64_MAX));
}

static void add_flag(struct text *out, const char *key, bool value)
{
    add(out, "\"%s\":%s", key, value ? "true" : "false");
}

static void begin(struct text *out, const char *kind)
{
    add(out, "{\"schema\":%d,\"pid\":%d,\"kind\":\"%s\"", SCHEMA, process_pid(), kind);
    add_string(out, "program", process_name());
}

static void add_frame(struct text *out, const struct frame *frame)
{
    add(out, "{");
    add_string(out, "function", frame->symbol.function);
    if (strcmp(frame->symbol.linkage_name, frame->symbol.function) != 0)
        add_string(out, "linkage_name", frame->symbol.linkage_name);
    add_string(out, "file", frame->symbol.file);
    if (frame->symbol.file[0])
        add(out, "\"line\":%d", (int)frame->symbol.line);
    add_string(out, "module", frame->module ? frame->module->path : "?");
    add(out, "\"offset\":\"0x%lx\"", frame->offset);
    if (frame->module && !frame->symbol.file[0])
        add_string(out, "build_id", frame->module->build_id);
    if (frame->is_user)
        add_flag(out, "user", true);
    if (frame->inlined)
        add_flag(out, "inlined", true);
    text_add_char(out, '}');
}

/* Returns whether the stack was cut. */
static bool add_stack(struct text *out, const char *key, const struct stack *stack, enum frame_choice choice)
{
    add(out, "\"%s\":[", key);
    struct frame frame;
    struct frame_walk walk = frames_of(stack, choice);
    while (frames_next(&walk, &frame))
        add_frame(out, &frame);
    text_add_char(out, ']');
    return walk.is_cut;
}

static void add_wording(struct text *out, const char *key, const struct finding *finding,
                        void (*word)(const struct finding *, struct text *))
{
    char space[256];
    struct text line = TEXT_IN(space);
    word(finding, &line);
    add_string(out, key, text_string(&line));
    text_release(&line);
}

static void add_packet(struct text *out, const struct finding *finding, const struct packet *packet)
{
    add(out, "\"packet\":{");
    add_number(out, "number", packet->seen.identity.number);
    add(out, "\"address\":\"%lx\"", packet->start);
    add_number(out, "size", packet->size);
    add_string(out, "allocator", allocator_name(packet->seen.status.allocator));
    add_flag(out, "freed", packet_is_freed(packet));
    add_string(out, "freed_by", packet_is_freed(packet) ? freeing_call_of(packet) : NULL);
    /* On a side with an inaccessible page, that page makes up the rest. */
    add_number(out, "low_guard", larger(packet->start - packet->guarded.begin, guards.low));
    add_number(out, "high_guard", larger(packet->guarded.end - packet_end(packet), guards.high));
    add(out, "\"stack_hash\":\"" STACK_HASH_FORMAT "\"", stack_hash(allocating_stack_of(packet)));
    add_string(out, "tag", finding->tag);
    text_add_char(out, '}');

    const struct damage *damage = &finding->damage;
    struct bad_bytes bad = finding_bad_bytes(finding);
    if (damage->count || (finding->address && !(finding->fill && finding->kind == FOUND_CRASH)))
        add(out, "\"offset\":%ld", bad.offset);
    if (bad.length)
        add_number(out, "length", bad.length);
    if (damage->count) {
        add(out, "\"damage\":[");
        for (size_t i = 0; i < smaller(damage->count, MOST_DAMAGED_BYTES); i++)
            add(out, "{\"offset\":%ld,\"value\":%u}", damage->bytes[i].offset, damage->bytes[i].value);
        text_add_char(out, ']');
    }
}

static const char stack_names[][12] = {"found", "allocated", "freed", "origin"};

static void add_stack_calls(struct text *out, const struct stack *const *stacks, size_t first)
{
    bool any = false;
    for (size_t i = first; i < COUNT_OF(stack_names); i++) {
        struct frame call;
        if (!stacks[i] || !frames_runtime_call(stacks[i], &call))
            continue;
        add(out, "%s\"%s\":", any ? "" : "\"stack_calls\":{", stack_names[i]);
        add_frame(out, &call);
        any = true;
    }
    text_add(out, any ? "}" : "");
}

static void add_stacks(struct text *out, const struct finding *finding, const struct packet *packet)
{
    const struct stack *stacks[] = {finding->found, allocating_stack_of(packet), freeing_stack_of(packet),
                                    finding->unset.origin};
    bool is_crash = finding->kind == FOUND_CRASH;
    unsigned cut = 0;
    add(out, "\"stacks\":{");
    for (size_t i = 0; i < COUNT_OF(stack_names); i++) {
        enum frame_choice choice = i == 0 && is_crash ? FRAMES_TO_MAIN
                                   : i == COUNT_OF(stacks) - 1 && finding->unset.is_from_frame
                                       ? FRAMES_NOT_INLINED
                                       : FRAMES_OF_PROGRAM;
        cut |= (stacks[i] && add_stack(out, stack_names[i], stacks[i], choice)) << i;
    }
    text_add_char(out, '}');
    add_stack_calls(out, stacks, is_crash);
    if (!cut)
        return;
    add(out, "\"stack_cut\":[");
    for (size_t i = 0; i < COUNT_OF(stack_names); i++)
        if (cut >> i & 1)
            add(out, "\"%s\"", stack_names[i]);
    text_add_char(out, ']');
}

void json_report(const struct finding *finding, struct text *out)
{
    begin(out, finding_kind_name(finding->kind));
    add_wording(out, "message", finding, wording_message);
    add_wording(out, "detail", finding, wording_detail);
    struct frame site = finding_site(finding);
    add(out, "\"site\":");
    add_frame(out, &site);
    add_string(out, "via", wording_via(finding));
    add_flag(out, "exact", finding->exact);
    if (finding_is_in_rewritten_code(finding))
        add_flag(out, "rewritten", true);
    add_string(out, "call", finding->call);
    if (finding->access)
        add_string(out, "access", finding->access == ACCESS_WRITE ? "write" : "read");
    if (finding->address || (finding->kind == FOUND_CRASH && finding->crash != CRASH_NO_ADDRESS))
        add(out, "\"address\":\"%lx\"", finding->address);
    if (finding->signal)
        add(out, "\"signal\":\"SIG%s\"", sigabbrev_np(finding->signal));
    static const char fills[][16] = {
        [FILL_FREED] = "freed", [FILL_NEW] = "uninitialised", [FILL_GUARD] = "guard"};
    add_string(out, "fill", fills[finding->fill]);
    if (finding->kind == FOUND_UNINITIALISED)
        add_string(out, "effect", finding->effect);
    if (finding->unset.kind) {
        add_string(out, "use", finding_use_name(finding));
        add_string(out, "origin", finding->unset.is_from_frame ? "frame" : "packet");
        add_string(out, "name", finding->unset.name);
    }
    if (finding->access_size)
        add_number(out, "access_size", finding->access_size);
    if (finding->kind == FOUND_BAD_SIZE || finding->kind == FOUND_BAD_ALIGNMENT)
        add(out, "\"value\":%ld", (long)finding->claimed);
    if (finding->thread) {
        add_number(out, "thread", finding->thread);
        add_string(out, "thread_name", finding->thread_name);
    }
    if (finding->kind == FOUND_LEAK) {
        add_string(out, "leak", leak_class_name(finding->leak));
        add_number(out, "packets", finding->packets);
        if (finding->blame.is_hosts)
            add_flag(out, "host", true);
    }
    if (!finding_is_fault(finding))
        add_number(out, "bytes", finding->bytes);
    const struct packet *packet = finding_packet(finding);
    if (packet)
        add_packet(out, finding, packet);
    add_stacks(out, finding, packet);
    add_number(out, "allocations", finding->allocations);
    text_add(out, "}\n");
}

void json_gap(const char *cause, const char *message, struct text *out)
{
    begin(out, GAP_KIND);
    add_string(out, "cause", cause);
    add_string(out, "message", message);
    text_add(out, "}\n");
}

void json_text(const char *lines, struct text *out)
{
    begin(out, REPORT_TEXT_KIND);
    add_string(out, "text", lines);
    text_add(out, "}\n");
}

static void add_group(struct text *out, const struct group *group)
{
    add(out, "{\"bytes\":%lu,\"packets\":%lu", group->bytes, group->packets);
    add_stack(out, "stack", allocating_stack_of(&group->oldest), FRAMES_OF_PROGRAM);
    text_add_char(out, '}');
}

void json_summary(const struct summary *summary, struct text *out)
{
    begin(out, "summary");
    add_number(out, "faults", summary->faults);
    add_number(out, "leaked_bytes", summary->leaked_bytes);
    add_number(out, "leaked_packets", summary->leaked_packets);
    add_number(out, "total_mallocs", summary->totals.mallocs);
    add_number(out, "total_frees", summary->totals.frees);
    add_number(out, "current_packets", summary->totals.packets);
    add_number(out, "current_bytes", summary->totals.bytes);
    add_number(out, "maximum_packets", summary->totals.most_packets);
    add_number(out, "maximum_bytes", summary->totals.most_bytes);
    add_flag(out, "leaks_checked", summary->leaks_checked);
    if (summary->is_cut_short)
        add_flag(out, "cut_short", true);
    add_number(out, "places", summary->coverage.prefixes);
    add_number(out, "places_sampled", summary->coverage.prefixes_sampled);
    add_number(out, "packets_sampled", summary->coverage.packets_sampled);
    add(out, "\"not_checked\":[");
    for (size_t i = 0; gap_cause(i); i++)
        add(out, "\"%s\"", gap_cause(i));
    text_add_char(out, ']');

    known_faults_add_json(out);
    unchecked_code_add_json(out);
    unanswered_requests_add_json(out);
    add(out, "\"live\":[");
    struct group rest = {0};
    for (size_t i = 0; i < summary->live_count; i++) {
        if (i < MOST_LIVE_STACKS) {
            add_group(out, &summary->live[i]);
        } else {
            rest.bytes += summary->live[i].bytes;
            rest.packets += summary->live[i].packets;
        }
    }
    if (rest.packets)
        add_group(out, &rest);
    text_add(out, "],\"timeline\":[");
    for (size_t i = 0; i < summary->timeline_count; i++)
        add(out, "[%lu,%lu]", summary->timeline[i].allocations, summary->timeline[i].bytes);
    text_add(out, "]}\n");
}
