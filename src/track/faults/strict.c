#include "track/faults/strict.h"

#include "base/system/lock.h"
#include "track/faults/fault.h"
#include "track/faults/symptoms.h"

COLD void strict_report_size(size_t size, struct call *call)
{
    struct finding finding = {
        .kind = FOUND_BAD_SIZE, .exact = true, .claimed = size, .fill = symptom_in_length(size)};
    fault_raise(&finding, call);
}

COLD void strict_report_alignment(size_t alignment, size_t least, struct call *call)
{
    struct finding finding = {
        .kind = FOUND_BAD_ALIGNMENT, .exact = true, .claimed = alignment, .least_alignment = least};
    if (!locks_held)
        fault_raise(&finding, call);
}

static COLD void report_overlap(struct range to, struct range from, struct call *call)
{
    struct finding finding = {.kind = FOUND_OVERLAP,
                              .exact = true,
                              .address = larger(to.begin, from.begin),
                              .written = to,
                              .read = from};
    finding.length = smaller(to.end, from.end) - finding.address;
    if (!packet_at(finding.address, &finding.damage.packet))
        finding.damage.packet = (struct packet){0};
    fault_raise(&finding, call);
}

NOINLINE void strict_check_overlap(const char *call_name, const void *to, size_t written, const void *from,
                                   size_t read)
{
    struct range target = {(uintptr_t)to, (uintptr_t)to + written};
    struct range source = {(uintptr_t)from, (uintptr_t)from + read};
    if (unlikely(larger(target.begin, source.begin) < smaller(target.end, source.end)) && !locks_held)
        report_overlap(target, source, &(struct call){.name = call_name, .caller = CALLER_REGISTERS});
}
