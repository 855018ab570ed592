#include "report/wording.h"

#include "report/names.h"
#include "report/short_name.h"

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
        text_format(out, "crash with SIG%s at ", sigabbrev_np(finding->signal));
        text_format(out, finding->crash == CRASH_NO_ADDRESS ? "unknown" : "%lx", finding->address);
        break;
    case FOUND_UNINITIALISED:
        text_format(out, "%s of uninitialised memory",
                    finding->exact && !finding->unset.kind ? "read" : "use");
        if (address)
            text_format(out, " at %lx", address);
        break;
    case FOUND_BAD_SIZE:
    case FOUND_BAD_ALIGNMENT:
        text_format(out, "bad %s for %s", finding->kind == FOUND_BAD_SIZE ? "size" : "alignment",
                    finding->call);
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
        /* Sampling must not change the line, which has the packet's address when the guard is found later. */
        if ((finding->kind == FOUND_HIGH_GUARD || finding->kind == FOUND_LOW_GUARD) && packet &&
            !layout_is_watched(packet->slab->layout))
            address = packet->start;
        text_format(out, "%s at %lx", openings[finding->kind], address);
    }
    text_add(out, ", ");
    struct frame site = finding_site(finding);
    name_frame_as_site(&site, out);
}

static const char *verb(const struct finding *finding)
{
    return finding->access == ACCESS_WRITE ? "written" : finding->access == ACCESS_READ ? "read" : "accessed";
}

static const char *source_of(enum fill fill)
{
    return fill == FILL_FREED ? "read from freed memory (fill 0xdb)"
           : fill == FILL_NEW ? "read from uninitialised memory (fill 0xcb)"
                              : "read from outside a packet (it is a guard's pattern)";
}

/* Nothing shows how far the writing went once it has changed the last byte of the guard. */
static bool reaches_end_of_guard(const struct damage *damage)
{
    const struct packet *packet = &damage->packet;
    return damage->count && (packet->start + damage->first == packet->guarded.begin ||
                             packet->start + damage->last == packet->guarded.end - 1);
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
        text_add(out, reaches_end_of_guard(&finding->damage) ? "at least " : "");
        name_count(bad.offset < 0 ? (size_t)-bad.offset : bad.offset - packet->size + larger(bad.length, 1),
                   "byte", out);
        text_add(out, bad.offset < 0 ? " before its start" : " past its end");
        if (finding->exact && !finding->length)
            text_format(out, ", at offset %ld", bad.offset);
    }
    if (finding->length) {
        text_format(out, ": %s touches ", finding->call ? finding->call : "the instruction");
        name_count(finding->length, "byte", out);
        text_format(out, " from offset %ld", (intptr_t)(finding->address - packet->start));
    }
    if (finding->fill)
        text_format(out, ", a length that was %s", source_of(finding->fill));
}

static void describe_position(uintptr_t address, const struct packet *packet, struct text *out)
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
        describe_position(finding->address, packet, out);
    else if (finding->fill)
        text_format(out, "not from the heap: it was %s", source_of(finding->fill));
    else if (finding->region)
        text_format(out, "not from the heap: it points into %s", finding->region);
    else
        text_add(out, "not a packet: it is wild and may have been overwritten, or was freed long ago");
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

static void describe_bad_address(const struct finding *finding, struct text *out)
{
    enum { FARTHEST_FROM_NULL = 65536 };
    if (finding->crash == CRASH_NO_ADDRESS) {
        text_add(out, "the processor refused the instruction, and gave no address");
    } else if (finding->crash == CRASH_STACK_OVERFLOW) {
        text_add(out, "the stack has run out: look for endless recursion, or a huge local array");
    } else if (finding->crash == CRASH_MISALIGNED) {
        text_add(out, "the address is not aligned as the instruction needs");
    } else if (!finding->address) {
        text_add(out, "the pointer is NULL");
    } else if (finding->address < FARTHEST_FROM_NULL) {
        text_add(out, "the address is NULL plus ");
        name_count(finding->address, "byte", out);
    } else {
        text_add(out, "the address is not in or near a packet");
        text_add(out, finding->crash == CRASH_UNMAPPED
                          ? ": the pointer is wild, and may have been overwritten"
                          : ", but in a mapping that does not allow this access");
    }
}

static void describe_crash(const struct finding *finding, const struct packet *packet, struct text *out)
{
    if (finding->signal == SIGFPE) {
        text_add(out, "an arithmetic instruction failed, as in a division by zero");
    } else if (finding->signal == SIGILL) {
        text_add(out, "the instruction is invalid, or a trap that the compiler put there");
    } else if (finding->fill) {
        text_format(out, "%s was %s", finding->crash == CRASH_INDEX ? "an index" : "a pointer",
                    source_of(finding->fill));
        if (packet) {
            text_add(out, ", probably from ");
            name_packet(packet, out);
        }
    } else if (packet) {
        text_add(out, finding->crash == CRASH_MISALIGNED ? "the address is misaligned, " : "the address is ");
        describe_position(finding->address, packet, out);
    } else {
        describe_bad_address(finding, out);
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

/* A function's first instruction may belong to another that was inlined there. */
static const char *owner_of_frame(const struct stack *origin)
{
    struct frame frame = {.symbol.function = ""};
    for (struct frame_walk walk = frames_of(origin, FRAMES_ALL);
         frames_next(&walk, &frame) && frame.inlined;) {
    }
    return frame.symbol.function;
}

static void describe_unset_value(const struct finding *finding, const struct packet *packet, struct text *out)
{
    const struct unset_use *unset = &finding->unset;
    size_t first = finding->address - finding->damage.packet.start;
    if (unset->name) {
        text_add_escaped(out, unset->name, KEEP_BLANKS);
        text_add(out, ", ");
    }
    if (finding->length)
        text_format(out, finding->length > 1 ? "%sbytes %zu to %zu of " : "%sbyte %zu of ",
                    unset->name ? "in " : "", first, first + finding->length - 1);
    else
        text_add(out, unset->name ? "in " : "a value from ");
    if (packet) {
        name_packet(packet, out);
    } else if (unset->is_from_frame && unset->origin && *owner_of_frame(unset->origin)) {
        text_add(out, "the frame of ");
        short_name_add(owner_of_frame(unset->origin), out);
    } else {
        text_add(out, unset->is_from_frame ? "a function's frame" : "a packet that is gone");
    }
    bool is_plural = finding->length > 1 && !unset->name;
    text_format(out, "%s %s never written, ", unset->name ? "," : "", is_plural ? "were" : "was");
    if (unset->is_terminator)
        text_format(out, "so the string given to %s has no terminator", finding->call);
    else if (finding->call)
        text_format(out, "and %s given to %s", is_plural ? "were" : "was", finding->call);
    else
        text_format(out, unset->kind == USE_ADDRESS ? "and form%s an address" : "and decide%s a branch",
                    is_plural ? "" : "s");
}

static void describe_uninitialised(const struct finding *finding, const struct packet *packet,
                                   struct text *out)
{
    if (finding->unset.kind) {
        describe_unset_value(finding, packet, out);
        return;
    }
    size_t first = finding->address - packet->start;
    const char *was = finding->length > 1 ? "were" : "was";
    text_format(out, finding->length > 1 ? "bytes %zu to %zu of " : "byte %zu of ", first,
                first + finding->length - 1);
    name_packet(packet, out);
    text_format(out, " %s never written", was);
    if (finding->call && finding->exact)
        text_format(out, ", and %s given to %s", was, finding->call);
}

static void describe_overlap(const struct finding *finding, const struct packet *packet, struct text *out)
{
    text_format(out, "%s reads ", finding->call);
    name_count(finding->read.end - finding->read.begin, "byte", out);
    text_format(
        out, packet ? " from offset %ld and writes %zu from offset %ld of " : " at %lx and writes %zu at %lx",
        finding->read.begin - finding->damage.packet.start, finding->written.end - finding->written.begin,
        finding->written.begin - finding->damage.packet.start);
    if (packet)
        name_packet(packet, out);
}

static void describe_bad_size(const struct finding *finding, const struct packet *packet, struct text *out)
{
    (void)packet;
    text_format(out, "the size given to %s ", finding->call);
    if (finding->fill)
        text_format(out, "was %s", source_of(finding->fill));
    else if (finding->claimed == SIZE_MAX && strcmp(finding->call, "calloc") == 0)
        text_add(out, "is negative, or its product overflows");
    else
        text_format(out, "is negative: %ld", (long)finding->claimed);
}

static void describe_bad_alignment(const struct finding *finding, const struct packet *packet,
                                   struct text *out)
{
    (void)packet;
    text_format(out, "the alignment given to %s is %zu, which is ", finding->call, finding->claimed);
    text_format(out, __builtin_popcountl(finding->claimed) == 1 ? "less than %zu" : "no power of two",
                finding->least_alignment);
}

static void describe_as_given(const struct finding *finding, const struct packet *packet, struct text *out)
{
    text_add(out, finding->detail);
    if (packet) {
        text_add(out, ": the address is ");
        describe_position(finding->address, packet, out);
    }
}

const char *wording_via(const struct finding *finding)
{
    const char *via = finding->blame.is_hosts
                          ? NULL
                          : frames_called_by_user(finding_main_stack(finding), finding->blame.wrappers);
    return via && finding->call && strcmp(via, finding->call) == 0 ? NULL : via;
}

void wording_detail(const struct finding *finding, struct text *out)
{
#define KIND(name, json_name, is_fault, opening, describe)                                                   \
    if (finding->kind == FOUND_##name && !finding->detail)                                                   \
        describe(finding, finding_packet(finding), out);
#include "report/kinds.def"
#undef KIND
    if (finding->detail)
        describe_as_given(finding, finding_packet(finding), out);
    /* Where damage is only noticed later, the call that led there explains nothing. */
    const char *via = finding->exact || !finding->damage.part ? wording_via(finding) : NULL;
    if (via) {
        text_add(out, ", via ");
        short_name_add(via, out);
    }
}
