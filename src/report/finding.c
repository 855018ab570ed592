#include "report/finding.h"

#include "stack/copies.h"

#include <string.h>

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

const char *finding_use_name(const struct finding *finding)
{
    enum use_kind kind = finding->unset.kind;
    return !kind ? NULL : finding->call ? "call" : kind == USE_ADDRESS ? "address" : "branch";
}

bool finding_is_fault(const struct finding *finding)
{
    return kinds[finding->kind].is_fault;
}

bool finding_is_in_rewritten_code(const struct finding *finding)
{
    if (!finding->exact || !finding->access || finding->call || !finding->found ||
        !finding->found->frame_count)
        return false;
    uintptr_t end = finding->found->pcs[0];
    return copies_overlap_text((struct range){end - 1, end});
}

struct bad_bytes finding_bad_bytes(const struct finding *finding)
{
    const struct damage *damage = &finding->damage;
    if (damage->count)
        return (struct bad_bytes){damage->first, damage->last - damage->first + 1};
    intptr_t offset = (intptr_t)(finding->address - damage->packet.start);
    intptr_t size = (intptr_t)damage->packet.size;
    bool is_stray = finding->kind == FOUND_OUT_OF_BOUNDS || finding->kind == FOUND_HIGH_GUARD ||
                    finding->kind == FOUND_LOW_GUARD;
    if (!is_stray || finding->detail || !finding->length || offset >= size)
        return (struct bad_bytes){offset, finding->length};
    if (offset < 0)
        return (struct bad_bytes){offset, smaller(finding->length, -offset)};
    return (struct bad_bytes){size, finding->length - (size - offset)};
}

static bool reaches_user(const struct stack *stack)
{
    return frames_user_site(stack).is_user;
}

const struct stack *finding_main_stack(const struct finding *finding)
{
    const struct packet *packet = &finding->damage.packet;
    const struct stack *allocated = allocating_stack_of(packet);
    if (!finding->found)
        return allocated;
    if (finding->exact || !finding->damage.part)
        return finding->found;
    bool is_exit = finding->call && strcmp(finding->call, "exit") == 0;
    if (!is_exit && reaches_user(finding->found))
        return finding->found;
    const struct stack *last = packet_is_freed(packet) ? freeing_stack_of(packet) : allocated;
    if (reaches_user(last))
        return last;
    if (reaches_user(allocated))
        return allocated;
    return is_exit ? last : finding->found;
}

struct frame finding_site(const struct finding *finding)
{
    const struct stack *stack = finding_main_stack(finding);
    struct frame frame;
    return !finding->blame.is_hosts && frames_user_frame(stack, finding->blame.wrappers, &frame)
               ? frame
               : frames_site(stack);
}
