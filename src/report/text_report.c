#include "report/text_report.h"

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
    intptr_t origin = damage->part == DAMAGED_HIGH_GUARD ? (intptr_t)damage->packet.size : 0;
    intptr_t direction = damage->part == DAMAGED_LOW_GUARD ? -1 : 1;
    size_t listed = smaller(damage->count, MOST_DAMAGED_BYTES);
    for (size_t i = 0, run; i < listed; i += run) {
        const struct damaged_byte *first = &damage->bytes[i];
        for (run = 1; damage->count > MOST_SINGLE_BYTES && run < DUMP_ROW && i + run < listed; run++)
            if (first[run].offset != first[run - 1].offset + direction)
                break;
        if (run == 1) {
            text_format(out, "  %s byte %ld is 0x%02x\n", part, first->offset - origin, first->value);
            continue;
        }
        text_format(out, "  %s bytes %ld to %ld are", part, first->offset - origin,
                    first[run - 1].offset - origin);
        for (size_t j = 0; j < run; j++)
            text_format(out, " %02x", first[j].value);
        text_add_char(out, '\n');
    }
    if (damage->count > listed)
        text_format(out, "  and %zu more\n", damage->count - listed);
}

static void add_found_stack(const struct finding *finding, struct text *out)
{
    if (finding->kind == FOUND_CRASH)
        text_add(out, "found by the crash itself:\n");
    else if (strcmp(frames_site(finding->found).symbol.function, "_start") == 0 && finding->call)
        text_format(out, "found by %s, after main had returned:\n", finding->call);
    else if (finding->call)
        text_format(out, "found by %s:\n", finding->call);
    else
        text_add(out, "found by the access itself:\n");
    name_frames(finding->found, finding->kind == FOUND_CRASH ? FRAMES_TO_MAIN : FRAMES_OF_PROGRAM, out);
}

void text_report(const struct finding *finding, bool colour, struct text *out)
{
    text_add(out, colour ? BOLD_RED : "");
    wording_message(finding, out);
    text_add(out, colour ? PLAIN "\n" BOLD : "\n");
    wording_detail(finding, out);
    text_add(out, colour ? PLAIN "\n" : "\n");
    add_changed_bytes(&finding->damage, out);
    if (finding->tag) {
        text_add(out, "  its tag is ");
        text_add_escaped(out, finding->tag, KEEP_BLANKS);
        text_add_char(out, '\n');
    }
    if (finding->found)
        add_found_stack(finding, out);
    if (finding_packet(finding))
        name_packet_history(finding_packet(finding), out);
    name_stack_problems(out);
    if (finding->kind != FOUND_LEAK)
        text_format(out, "%lu allocations so far\n", finding->allocations);
    wording_advice(finding, out);
}
