#include "report/text_report.h"

#include "report/advice.h"
#include "report/names.h"
#include "report/wording.h"

#include <string.h>

#define BOLD_RED "\033[1;31m"
#define BOLD "\033[1m"
#define PLAIN "\033[0m"

enum { MOST_SINGLE_BYTES = 8, DUMP_ROW = 16 };

static void add_changed_bytes(const struct damage *damage, struct text *out)
{
    const char *part = damage->part == DAMAGED_LOW_GUARD    ? "low guard"
                       : damage->part == DAMAGED_HIGH_GUARD ? "high guard"
                                                            : "freed";
    intptr_t counted_from = damage->part == DAMAGED_HIGH_GUARD ? (intptr_t)damage->packet.size : 0;
    intptr_t direction = damage->part == DAMAGED_LOW_GUARD ? -1 : 1;
    size_t listed = smaller(damage->count, MOST_DAMAGED_BYTES);
    for (size_t i = 0, run; i < listed; i += run) {
        const struct damaged_byte *first = &damage->bytes[i];
        for (run = 1; damage->count > MOST_SINGLE_BYTES && run < DUMP_ROW && i + run < listed; run++)
            if (first[run].offset != first[run - 1].offset + direction)
                break;
        if (run == 1) {
            text_format(out, "  %s byte %ld is 0x%02x\n", part, first->offset - counted_from, first->value);
            continue;
        }
        text_format(out, "  %s bytes %ld to %ld are", part, first->offset - counted_from,
                    first[run - 1].offset - counted_from);
        for (size_t j = 0; j < run; j++)
            text_format(out, " %02x", first[j].value);
        text_add_char(out, '\n');
    }
    if (damage->count > listed)
        text_format(out, "  and %zu more\n", damage->count - listed);
}

static void add_found_stack(const struct finding *finding, struct text *out)
{
    const char *finder = finding->kind == FOUND_CRASH ? "the crash itself"
                         : finding->call              ? finding->call
                         : finding->unset.kind        ? "the use itself"
                                                      : "the access itself";
    text_format(out, "found by %s", finder);
    if (finding->thread) {
        text_format(out, " in thread %d (", finding->thread);
        text_add_escaped(out, finding->thread_name, KEEP_BLANKS);
        text_add_char(out, ')');
    }
    if (finding->call && strcmp(frames_site(finding->found).symbol.function, "_start") == 0) {
        text_add(out, ", after main had returned\n");
        return;
    }
    text_add(out, ":\n");
    name_frames(finding->found, finding->kind == FOUND_CRASH ? FRAMES_TO_MAIN : FRAMES_OF_PROGRAM, out);
    name_unresolved_modules(finding->found, out);
}

static void add_note(const char *opening, const char *note, struct text *out)
{
    if (note) {
        text_add(out, opening);
        text_add_escaped(out, note, KEEP_BLANKS);
        text_add_char(out, '\n');
    }
}

void text_report(const struct finding *finding, bool colour, struct text *out)
{
    text_add(out, colour ? BOLD_RED : "");
    wording_message(finding, out);
    text_add(out, colour ? PLAIN "\n" BOLD : "\n");
    wording_detail(finding, out);
    text_add(out, colour ? PLAIN "\n" : "\n");
    add_changed_bytes(&finding->damage, out);
    add_note("  what changed: ", finding->kind == FOUND_UNINITIALISED ? finding->effect : NULL, out);
    add_note("  its tag is ", finding->tag, out);
    if (finding->found)
        add_found_stack(finding, out);
    const struct packet *packet = finding_packet(finding);
    if (packet) {
        name_packet_history(packet, out);
        name_unresolved_modules(allocating_stack_of(packet), out);
        if (packet_is_freed(packet))
            name_unresolved_modules(freeing_stack_of(packet), out);
    }
    if (finding->unset.origin) {
        text_add(out,
                 finding->unset.is_from_frame ? "the frame is that of:\n" : "the packet was allocated by:\n");
        name_frames(finding->unset.origin,
                    finding->unset.is_from_frame ? FRAMES_NOT_INLINED : FRAMES_OF_PROGRAM, out);
        name_unresolved_modules(finding->unset.origin, out);
    }
    name_stack_problems(out);
    advice_for_finding(finding, out);
}
