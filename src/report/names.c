#include "report/names.h"

#include "base/text/own_code.h"
#include "report/short_name.h"

static void name_offset(const struct frame *frame, enum escape escape, struct text *out)
{
    text_add_escaped(out, frame->module ? base_name(frame->module->path) : "?", escape);
    text_format(out, "+0x%lx", frame->offset);
}

void name_frame_as_site(const struct frame *site, struct text *out)
{
    const char *file = base_name(site->symbol.file);
    if (file[0])
        text_add_escaped(out, file, ESCAPE_BLANKS);
    else
        name_offset(site, ESCAPE_BLANKS, out);
    text_format(out, " %d", file[0] ? (int)site->symbol.line : 0);
}

void name_site(const struct stack *stack, struct text *out)
{
    struct frame site = frames_site(stack);
    name_frame_as_site(&site, out);
}

/* Returns its width. */
static size_t name_function(const struct frame *frame, struct text *out)
{
    size_t before = out->length;
    short_name_add(frame->symbol.function[0] ? frame->symbol.function : "?", out);
    return out->length - before;
}

void name_frames(const struct stack *stack, enum frame_choice choice, struct text *out)
{
    struct frame frame;
    size_t column = 1;
    struct frame_walk walk = frames_of(stack, choice);
    while (frames_next(&walk, &frame)) {
        size_t width = name_function(&frame, out);
        out->length -= width;
        column = width <= WIDEST_SHORT_NAME ? larger(column, width) : column;
    }
    for (walk = frames_of(stack, choice); frames_next(&walk, &frame);) {
        text_add(out, "  ");
        for (size_t width = smaller(name_function(&frame, out), column); width < column + 2; width++)
            text_add_char(out, ' ');
        if (frame.symbol.file[0]) {
            text_add_escaped(out, frame.symbol.file, KEEP_BLANKS);
            text_format(out, ":%d", (int)frame.symbol.line);
        } else {
            name_offset(&frame, KEEP_BLANKS, out);
        }
        text_add_char(out, '\n');
    }
    text_add(out, walk.is_cut ? "  ... (cut at CKALLOC_DEPTH)\n" : "");
}

void name_unresolved_modules(const struct stack *stack, struct text *out)
{
    static uint8_t named[MOST_MODULES / 8] SPARSE;
    struct frame frame;
    for (struct frame_walk walk = frames_of(stack, FRAMES_OF_PROGRAM); frames_next(&walk, &frame);) {
        const struct module *module = frame.module;
        if (!module || frame.symbol.file[0] || module->is_runtime ||
            (is_system_module(module->path) && symbols_locate(module, frame.offset)))
            continue;
        uint8_t bit = 1 << module->id % 8;
        if (__atomic_fetch_or(&named[module->id / 8], bit, __ATOMIC_RELAXED) & bit)
            continue;
        text_add(out, "module ");
        text_add_escaped(out, module->path, KEEP_BLANKS);
        text_format(out, " has build id %s\n", module->build_id[0] ? module->build_id : "-");
    }
}

void name_packet_history(const struct packet *packet, struct text *out)
{
    union status status = packet->seen.status;
    if (packet_is_freed(packet)) {
        text_format(out, "freed by %s:\n", freeing_call_of(packet));
        name_frames(freeing_stack_of(packet), FRAMES_OF_PROGRAM, out);
    }
    text_format(out, "allocated by %s:\n", allocator_name(status.allocator));
    name_frames(allocating_stack_of(packet), FRAMES_OF_PROGRAM, out);
}

void name_packet(const struct packet *packet, struct text *out)
{
    text_format(out, "%s #%lu (", packet_is_item(packet) ? "pool item" : "packet",
                (uint64_t)packet->seen.identity.number);
    name_count(packet->size, "byte", out);
    text_add_char(out, ')');
}

void name_count(uint64_t count, const char *noun, struct text *out)
{
    text_format(out, "%lu %s%s", count, noun, count == 1 ? "" : "s");
}

void name_amount(uint64_t bytes, uint64_t packets, struct text *out)
{
    name_count(bytes, "byte", out);
    text_add(out, " in ");
    name_count(packets, "packet", out);
}

void name_stack_problems(struct text *out)
{
    static bool overflow_told;
    const char *problem = symbols_take_problem();
    if (problem)
        text_format(out, "no file and line: %s\n", problem);
    if (depot_has_overflowed() && !__atomic_exchange_n(&overflow_told, true, __ATOMIC_RELAXED))
        text_add(out, "there was no room for more stacks, so newer ones are cut short; a lower CKALLOC_DEPTH "
                      "needs less\n");
}

const char *allocator_name(enum allocator allocator)
{
    static const char names[][28] = {
        [BY_MALLOC] = "malloc",
        [BY_CALLOC] = "calloc",
        [BY_REALLOC] = "realloc",
        [BY_MEMALIGN] = "memalign",
        [BY_ALIGNED_ALLOC] = "aligned_alloc",
        [BY_POSIX_MEMALIGN] = "posix_memalign",
        [BY_VALLOC] = "valloc",
        [BY_PVALLOC] = "pvalloc",
        [BY_NEW] = "new",
        [BY_NEW_ARRAY] = "new[]",
        [BY_TCL_ALLOC] = "Tcl_Alloc",
        [BY_TCL_REALLOC] = "Tcl_Realloc",
        [BY_MALLOCLIKE] = "VALGRIND_MALLOCLIKE_BLOCK",
        [BY_MEMPOOL] = "VALGRIND_MEMPOOL_ALLOC",
    };
    return names[allocator];
}

const char *deallocator_name(enum family family)
{
    static const char names[][12] = {"free", "delete", "delete[]", "Tcl_Free"};
    return names[family];
}

const char *deallocator_for(enum allocator allocator)
{
    return allocator == BY_MALLOCLIKE ? "VALGRIND_FREELIKE_BLOCK"
           : allocator == BY_MEMPOOL  ? "VALGRIND_MEMPOOL_FREE"
                                      : deallocator_name(family_of(allocator));
}

const char *freeing_call_of(const struct packet *packet)
{
    union status status = packet->seen.status;
    if (!status.freed_by_realloc)
        return deallocator_for(status.allocator);
    return allocator_name(family_of(status.allocator) == FAMILY_TCL ? BY_TCL_REALLOC : BY_REALLOC);
}

const char *leak_class_name(enum leak_class leak)
{
    static const char names[][12] = {"direct", "indirect", "possible", "reachable"};
    return names[leak];
}
