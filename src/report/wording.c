#include "report/wording.h"

#include "base/options/options.h"
#include "base/system/process.h"
#include "report/names.h"

#include <string.h>

void wording_message(const struct finding *finding, struct text *out)
{
    static const char openings[][24] = {
#define KIND(name, json_name, is_fault, opening, describe) opening,
#include "report/kinds.def"
#undef KIND
    };
    const char *access = finding->access == ACCESS_WRITE  ? "write"
                         : finding->access == ACCESS_READ ? "read"
                                                          : "access";
    const struct packet *packet = finding_packet(finding);
    uintptr_t address = packet && !finding->address ? packet->start : finding->address;
    switch (finding->kind) {
    case FOUND_OUT_OF_BOUNDS:
        text_format(out, "out-of-bounds %s at %lx", access, address);
        break;
    case FOUND_USE_AFTER_FREE:
        text_format(out, "%s after free at %lx", access, address);
        break;
    case FOUND_CRASH:
        text_format(out, "crash with SIG%s at %lx", sigabbrev_np(finding->signal), finding->address);
        break;
    case FOUND_LEAK:
        text_format(out, finding->leak == LEAK_REACHABLE ? "still %s: " : "%s leak of ",
                    leak_class_name(finding->leak));
        name_amount(finding->bytes, finding->packets, out);
        break;
    case FOUND_INJECTED_FAILURE:
        text_format(out, "injected failure of %s", finding->call);
        break;
    default:
        text_format(out, "%s at %lx", openings[finding->kind], address);
    }
    text_add(out, ", ");
    name_site(finding_main_stack(finding), out);
}

static const char *verb(const struct finding *finding)
{
    return finding->access == ACCESS_WRITE ? "written" : finding->access == ACCESS_READ ? "read" : "accessed";
}

static void describe_stray_access(const struct finding *finding, const struct packet *packet,
                                  struct text *out)
{
    struct bad_bytes bad = finding_bad_bytes(finding);
    name_packet(packet, out);
    text_format(out, " was %s ", verb(finding));
    if (finding->kind == FOUND_USE_AFTER_FREE) {
        text_format(out, "at offset %ld after it was freed", bad.offset);
    } else {
        name_count(bad.offset < 0 ? (size_t)-bad.offset : bad.offset - packet->size + larger(bad.length, 1),
                   "byte", out);
        text_add(out, bad.offset < 0 ? " before its start" : " past its end");
        if (finding->exact && !finding->length)
            text_format(out, ", at offset %ld", bad.offset);
    }
    if (finding->length) {
        text_format(out, ": %s touches ", finding->call);
        name_count(finding->length, "byte", out);
        text_format(out, " from offset %ld", (intptr_t)(finding->address - packet->start));
    }
}

static void describe_place(uintptr_t address, const struct packet *packet, struct text *out)
{
    bool before = address < packet->start;
    bool after = address >= packet_end(packet) && address != packet->start;
    name_count(before ? packet->start - address : address - (after ? packet_end(packet) : packet->start),
               "byte", out);
    text_format(out, " %s %s",
                before  ? "before"
                : after ? "after"
                        : "inside",
                packet_is_freed(packet) ? "freed " : "");
    name_packet(packet, out);
}

static void describe_invalid_free(const struct finding *finding, const struct packet *packet,
                                  struct text *out)
{
    text_format(out, "the pointer given to %s is ", finding->call);
    if (packet)
        describe_place(finding->address, packet, out);
    else if (finding->region)
        text_format(out, "not from the heap: it points into %s", finding->region);
    else
        text_add(out, "not a packet: it is wild, or was freed long ago");
}

static void describe_mismatch(const struct finding *finding, const struct packet *packet, struct text *out)
{
    name_packet(packet, out);
    text_format(out, " was allocated by %s", allocator_name(packet->seen.status.allocator));
    if (finding->mismatch == MISMATCH_ALIGNMENT && packet_alignment(packet))
        text_format(out, " with alignment %zu", packet_alignment(packet));
    text_format(out, " but given to %s", finding->call);
    if (finding->mismatch == MISMATCH_SIZE)
        text_format(out, " with size %zu", finding->claimed);
    else if (finding->mismatch == MISMATCH_ALIGNMENT)
        text_format(out, finding->claimed ? " with alignment %zu" : " with none", finding->claimed);
}

static void describe_crash(const struct finding *finding, const struct packet *packet, struct text *out)
{
    if (finding->fill) {
        text_add(out, finding->fill == FILL_FREED
                          ? "a pointer was read from freed memory (fill 0xdb)"
                          : "a pointer was read from uninitialised memory (fill 0xcb)");
        if (packet) {
            text_add(out, ", probably from ");
            name_packet(packet, out);
        }
    } else if (packet) {
        text_add(out, "the address is ");
        describe_place(finding->address, packet, out);
    } else {
        text_add(out, "the address is not in or near a packet");
    }
}

static void describe_leak(const struct finding *finding, const struct packet *packet, struct text *out)
{
    static const char reasons[][64] = {
        [LEAK_DIRECT] = "nothing live points to ",
        [LEAK_INDIRECT] = "only lost packets point to ",
        [LEAK_POSSIBLE] = "a thread that could not be stopped may still hold ",
        [LEAK_REACHABLE] = "the program still points to ",
    };
    text_add(out, reasons[finding->leak]);
    name_packet(packet, out);
    if (finding->packets > 1)
        text_format(out, " and %lu more from this stack", finding->packets - 1);
}

static void describe_double_free(const struct finding *finding, const struct packet *packet, struct text *out)
{
    name_packet(packet, out);
    text_format(out, " was given to %s, but had been freed already", finding->call);
}

static void describe_injected_failure(const struct finding *finding, const struct packet *packet,
                                      struct text *out)
{
    (void)packet;
    text_add(out, "the request for ");
    name_count(finding->bytes, "byte", out);
    text_format(out, " fails because of %s", finding->cause);
}

void wording_detail(const struct finding *finding, struct text *out)
{
#define KIND(name, json_name, is_fault, opening, describe)                                                   \
    if (finding->kind == FOUND_##name)                                                                       \
        describe(finding, finding_packet(finding), out);
#include "report/kinds.def"
#undef KIND
}

static void advise_find(const char *goal, struct text *out)
{
    text_format(out, "to %s: ckalloc find -- ", goal);
    text_add_escaped(out, process_started_path(), KEEP_BLANKS);
    text_add(out, process_has_arguments() ? " ..." : "");
}

static void advise_watch(const struct finding *finding, const struct packet *packet, struct text *out)
{
    const char *side = finding->kind == FOUND_LOW_GUARD ? ":low" : "";
    text_format(out, "if packet numbers vary between runs, watch stack:" STACK_HASH_FORMAT "%s\n",
                stack_hash(depot_stack(packet->seen.status.allocating_stack)), side);
    advise_find("find the write itself", out);
    text_format(out, "   (or set CKALLOC_WATCH=%lu%s)\n", (uint64_t)packet->seen.identity.number, side);
}

/* An access is only caught in the act with the option that caught it this time. */
static void advise_debugger(const struct finding *finding, struct text *out)
{
    const struct watch_target *watch = &options.watch;
    text_add(out, "the first stack is the guilty code; to stop there: ckalloc --gdb --on-error=break");
    if (!finding->call && options.pages)
        text_format(out, " --pages=%s", options.pages == PAGES_LOW ? "low" : "high");
    if (!finding->call && (watch->number || watch->stack_hash)) {
        text_format(out, watch->number ? " --watch=%lu" : " --watch=stack:" STACK_HASH_FORMAT,
                    watch->number | watch->stack_hash);
        text_add(out, watch->low ? ":low" : "");
    }
    text_add(out, " -- PROGRAM\n");
}

void wording_advice(const struct finding *finding, struct text *out)
{
    const struct packet *packet = finding_packet(finding);
    switch (finding->kind) {
    case FOUND_CRASH:
        advise_find("look for a heap bug behind this", out);
        text_add_char(out, '\n');
        return;
    case FOUND_LEAK:
    case FOUND_INJECTED_FAILURE:
        return;
    default:
        break;
    }
    if (!finding->exact)
        advise_watch(finding, packet, out);
    else if (finding->mismatch == MISMATCH_FAMILY)
        text_format(out, "release this packet with %s\n",
                    deallocator_name(family_of(packet->seen.status.allocator)));
    else if (finding->mismatch == MISMATCH_SIZE && family_of(packet->seen.status.allocator) != FAMILY_MALLOC)
        text_add(out, "if it was deleted through a base class, give that class a virtual destructor\n");
    else
        advise_debugger(finding, out);
}
