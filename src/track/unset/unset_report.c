#include "track/unset/unset_report.h"

#include "base/options/options.h"
#include "base/protocols/symbolizer_protocol.h"
#include "stack/frames.h"
#include "track/faults/fault.h"

#include <string.h>

static const struct stack *stack_of_function(uintptr_t start)
{
    const struct module *module = module_at(start);
    struct stack_draft draft = {.frame_count = 1, .reach = NOT_CONFIRMABLE};
    draft.pcs[0] = start + 1; /* as a return address */
    draft.modules[0] = module ? module->id : NO_MODULE;
    return depot_intern(&draft);
}

static const char *name_in_frame(const struct origin *origin)
{
    const struct module *module = module_at(origin->pc - 1);
    char space[80];
    struct text question = TEXT_IN(space);
    text_format(&question, SYMBOL_VARIABLE ",%lx,%lx,%lx", origin->from_base, origin->from_fp,
                origin->from_sp);
    const char *name =
        module ? symbols_ask_name(module, origin->pc - 1 - module->bias, text_string(&question)) : NULL;
    text_release(&question);
    return name;
}

/* libstdc++ and libc++abi both put 128 bytes of their own before an exception. */
static size_t header_size(const struct stack *allocating)
{
    enum { EXCEPTION_HEADER = 128, MOST_INSIDE = 4 };
    struct frame frame;
    struct frame_walk walk = frames_of(allocating, FRAMES_ALL);
    for (int i = 0; i < MOST_INSIDE && frames_next(&walk, &frame); i++)
        if (strcmp(frame.symbol.function, "__cxa_allocate_exception") == 0)
            return EXCEPTION_HEADER;
    return 0;
}

/* The packet's type is that of a pointer near the use, or else near the allocation. */
static const char *name_in_packet(const struct finding *finding)
{
    enum { MOST_ASKED = 3 };
    const struct packet *packet = finding_packet(finding);
    const struct stack *stacks[] = {finding->found, depot_stack(packet->seen.status.allocating_stack)};
    size_t header = header_size(stacks[1]), offset = finding->address - packet->start;
    if (offset < header)
        return NULL;
    char space[80];
    struct text question = TEXT_IN(space);
    text_format(&question, SYMBOL_MEMBER ",%zx,%zx", packet->size - header, offset - header);
    const char *name = NULL;
    for (size_t i = 0; i < COUNT_OF(stacks); i++) {
        struct frame frame;
        struct frame_walk walk = frames_of(stacks[i], FRAMES_OF_PROGRAM);
        for (int asked = 0; !name && asked < MOST_ASKED && frames_next(&walk, &frame);) {
            if (frame.module && frame.is_user) {
                name = symbols_ask_name(frame.module, frame.offset, text_string(&question));
                asked++;
            }
        }
    }
    text_release(&question);
    return name;
}

/* Collectors and sparse sets use unset values on purpose, and `find` stops at the first fault. So where the
 * user's code has no part in one, it is left to the runs that show whether the value changes anything. */
static bool is_left_to_other_fills(const struct origin *origin, struct call *call)
{
    return options.experiment && !stack_is_own(call_stack(call)) &&
           !(origin->stack_id && stack_is_own(depot_stack(origin->stack_id)));
}

void unset_raise(const struct unset_use *use, const struct origin *origin, struct call *call)
{
    if (is_left_to_other_fills(origin, call))
        return;
    struct finding finding = {.kind = FOUND_UNINITIALISED,
                              .exact = true,
                              .unset = *use,
                              .access_size = call->name ? 0 : use->size,
                              .found = call_stack(call)};
    struct packet *packet = &finding.damage.packet;
    uintptr_t address = -origin->negated_address;
    finding.unset.is_from_frame = key_is_of_frames(origin->key);
    if (address && packet_at(address, packet) && packet->seen.status.allocating_stack == origin->stack_id) {
        finding.address = origin->is_exact ? address : 0;
        finding.length = origin->is_exact ? smaller(use->size, packet_end(packet) - address) : 0;
        finding.unset.name = origin->is_exact ? name_in_packet(&finding) : NULL;
    } else {
        *packet = (struct packet){0};
        finding.unset.origin = origin->function   ? stack_of_function(origin->function)
                               : origin->stack_id ? depot_stack(origin->stack_id)
                                                  : NULL;
        finding.unset.name = origin->function && origin->is_exact ? name_in_frame(origin) : NULL;
    }
    fault_raise(&finding, call);
}
