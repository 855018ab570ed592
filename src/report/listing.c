#include "report/listing.h"

#include "report/names.h"

#define COUNTER_LINE "%-25s %10lu\n"

void listing_totals(const struct totals *totals, struct text *out)
{
    static const char names[][28] = {"total mallocs",
                                     "total frees",
                                     "current packets allocated",
                                     "current bytes allocated",
                                     "maximum packets allocated",
                                     "maximum bytes allocated"};
    const uint64_t values[] = {totals->mallocs, totals->frees,        totals->packets,
                               totals->bytes,   totals->most_packets, totals->most_bytes};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        text_format(out, COUNTER_LINE, names[i], values[i]);
}

void listing_coverage(const struct coverage *coverage, struct text *out)
{
    static const char names[][16] = {"places seen", "places sampled", "stacks seen", "stacks sampled",
                                     "packets sampled"};
    const uint64_t values[] = {coverage->prefixes, coverage->prefixes_sampled, coverage->stacks,
                               coverage->stacks_sampled, coverage->packets_sampled};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        text_format(out, COUNTER_LINE, names[i], values[i]);
}

void listing_live_packet(const struct packet *packet, const char *tag, bool full, struct text *out)
{
    text_format(out, "%lx - %lx  %zu @ ", packet->start, packet_end(packet) - 1, packet->size);
    name_site(allocating_stack_of(packet), out);
    if (tag) {
        text_add_char(out, ' ');
        text_add_escaped(out, tag, KEEP_BLANKS);
    }
    text_add_char(out, '\n');
    if (full) {
        text_format(out, "  packet #%lu, allocated by %s:\n", (uint64_t)packet->seen.identity.number,
                    allocator_name(packet->seen.status.allocator));
        name_frames(allocating_stack_of(packet), FRAMES_OF_PROGRAM, out);
    }
}

void listing_group(const struct group *group, struct text *out)
{
    name_amount(group->bytes, group->packets, out);
    text_add(out, ", ");
    name_site(allocating_stack_of(&group->oldest), out);
    text_add_char(out, '\n');
    name_frames(allocating_stack_of(&group->oldest), FRAMES_OF_PROGRAM, out);
}

void listing_packet_details(const struct packet *packet, uintptr_t address, const char *tag, struct text *out)
{
    text_format(out, "%lx is at offset %ld of %s ", address, (intptr_t)(address - packet->start),
                packet_is_live(packet) ? "live" : "freed");
    name_packet(packet, out);
    text_format(out, " from stack:" STACK_HASH_FORMAT "\n", stack_hash(allocating_stack_of(packet)));
    listing_live_packet(packet, tag, false, out);
    name_packet_history(packet, out);
}
