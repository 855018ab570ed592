#include "report/finding.h"

static const struct {
    char name[20];
    bool is_fault;
} kinds[] = {
#define KIND(name, json_name, is_fault, opening, describe) {json_name, is_fault},
#include "report/kinds.def"
#undef KIND
};

const char *finding_kind_name(enum finding_kind kind)
{
    return kinds[kind].name;
}

bool finding_is_fault(const struct finding *finding)
{
    return kinds[finding->kind].is_fault;
}

struct bad_bytes finding_bad_bytes(const struct finding *finding)
{
    const struct damage *damage = &finding->damage;
    if (damage->count)
        return (struct bad_bytes){damage->first, damage->last - damage->first + 1};
    intptr_t offset = (intptr_t)(finding->address - damage->packet.start);
    intptr_t size = (intptr_t)damage->packet.size;
    if (finding->kind != FOUND_OUT_OF_BOUNDS || !finding->length || offset >= size)
        return (struct bad_bytes){offset, finding->length};
    if (offset < 0)
        return (struct bad_bytes){offset, smaller(finding->length, -offset)};
    return (struct bad_bytes){size, finding->length - (size - offset)};
}

const struct stack *finding_main_stack(const struct finding *finding)
{
    return finding->found ? finding->found : depot_stack(finding->damage.packet.seen.status.allocating_stack);
}
