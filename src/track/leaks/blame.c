#include "track/leaks/blame.h"

#include "base/system/lock.h"
#include "base/system/process.h"
#include "base/text/glob.h"
#include "heap/span.h"
#include "stack/frames.h"

#include <string.h>

#define ALLOCATOR_NAMES "*malloc*,*calloc*,*realloc*,*strdup*,*strndup*,*memdup*"

/* A module that has leaks with no frame of the user's. */
struct host {
    const struct module *module;
    size_t leaks;
};

struct known_call {
    uintptr_t pc;
    bool is_in_wrapper;
};

/* One of a stack's packets, and a freed one if there is any. */
struct seen_packet {
    uint32_t size, freeing_stack;
    bool exists;
};

static struct host *host_of(struct blame *blame, const struct module *module)
{
    for (size_t i = 0; i < blame->hosts.count; i++)
        if (blame->hosts.items[i].module == module)
            return &blame->hosts.items[i];
    return NULL;
}

void blame_note_leak(struct blame *blame, const struct stack *stack)
{
    struct frame site = frames_user_site(stack);
    if (site.is_user || !site.module)
        return;
    struct host *host = host_of(blame, site.module);
    if (host)
        host->leaks++;
    else
        array_push(&blame->hosts, (struct host){site.module, 1});
}

/* An interpreter that frees nothing at its end also leaves what it made while it served a plugin. What the
 * plugin has asked its allocator for is still the plugin's. */
static bool is_hosts_own(struct blame *blame, const struct stack *stack)
{
    enum { MANY_LEAKS = 12, MOST_ALLOCATOR_FRAMES = 2 };
    struct frame user = frames_user_site(stack);
    struct host *host = host_of(blame, frames_site(stack).module);
    if (!user.is_user || !user.module || !host || host->leaks < MANY_LEAKS || host->module == user.module ||
        strcmp(user.module->path, process_executable()) == 0)
        return false;
    size_t inner = stack->first_outside;
    while (inner < stack->frame_count && stack_modules(stack)[inner] != user.module->id)
        inner++;
    const char *called = frames_called_by_user(stack, 0);
    return inner - stack->first_outside > MOST_ALLOCATOR_FRAMES &&
           !(called && glob_list_matches(ALLOCATOR_NAMES, called));
}

static bool note_packets(struct slab *slab, void *context)
{
    struct blame *blame = context;
    for (size_t i = 0; i < slab->used_count; i++) {
        struct record record = record_read(&slab->records[i]);
        struct packet packet = packet_as(slab, i, record);
        size_t id = record.status.allocating_stack;
        if (id < blame->stack_count &&
            (packet_is_freed(&packet) || (packet_is_live(&packet) && !blame->seen[id].exists)))
            blame->seen[id] = (struct seen_packet){
                packet.size, packet_is_freed(&packet) ? record.status.freeing_stack : 0, true};
    }
    return true;
}

static struct seen_packet packet_seen_of(struct blame *blame, uint32_t id)
{
    size_t count = depot_last_id() + 1;
    if (!blame->seen && (blame->seen = mapping_create(count * sizeof *blame->seen))) {
        blame->stack_count = count;
        lock_take(LOCK_HEAP);
        slabs_visit(note_packets, blame);
        lock_release(LOCK_HEAP);
    }
    return blame->seen && id < blame->stack_count ? blame->seen[id] : (struct seen_packet){0};
}

static size_t index_in(const struct stack *stack, uintptr_t pc)
{
    size_t index = 0;
    while (index < stack->frame_count && stack->pcs[index] != pc)
        index++;
    return index;
}

/* A wrapper has several callers. Short of an allocator's name, they must also get different sizes from it,
 * and be seen to free them once it has returned. */
static bool is_call_in_wrapper(struct blame *blame, uintptr_t pc, bool has_allocators_name)
{
    enum { LEAST_CALLERS = 2, LEAST_WITHOUT_NAME = 3 };
    uintptr_t callers[LEAST_WITHOUT_NAME];
    size_t count = 0;
    struct seen_packet first = {0};
    bool sizes_differ = false, outlives_call = false;
    for (uint32_t id = 1; id <= depot_last_id(); id++) {
        const struct stack *stack = depot_stack(id);
        size_t outer = index_in(stack, pc) + 1;
        if (outer >= stack->frame_count)
            continue;
        size_t known = 0;
        while (known < count && callers[known] != stack->pcs[outer])
            known++;
        if (known == count && count < COUNT_OF(callers))
            callers[count++] = stack->pcs[outer];
        struct seen_packet seen = has_allocators_name ? (struct seen_packet){0} : packet_seen_of(blame, id);
        first = first.exists ? first : seen;
        sizes_differ |= seen.exists && seen.size != first.size;
        const struct stack *freeing = depot_stack(seen.freeing_stack);
        outlives_call |= seen.freeing_stack && index_in(freeing, stack->pcs[outer]) == freeing->frame_count;
        if (has_allocators_name ? count >= LEAST_CALLERS
                                : count >= LEAST_WITHOUT_NAME && sizes_differ && outlives_call)
            return true;
    }
    return false;
}

static bool is_wrapper(struct blame *blame, const struct frame *frame)
{
    char name[128] = {0};
    memcpy(name, frame->symbol.function, smaller(strcspn(frame->symbol.function, "("), sizeof name - 1));
    /* Each inlined copy has an address of its own, so its callers cannot be counted. */
    if (frame->inlined || !frame->module)
        return glob_list_matches(ALLOCATOR_NAMES, name);
    uintptr_t pc = frame->module->bias + frame->offset + 1;
    for (size_t i = 0; i < blame->calls.count; i++)
        if (blame->calls.items[i].pc == pc)
            return blame->calls.items[i].is_in_wrapper;
    struct known_call call = {pc, is_call_in_wrapper(blame, pc, glob_list_matches(ALLOCATOR_NAMES, name))};
    array_push(&blame->calls, call);
    return call.is_in_wrapper;
}

struct leak_blame blame_for(struct blame *blame, const struct stack *stack)
{
    if (stack_label(stack))
        return (struct leak_blame){0};
    if (is_hosts_own(blame, stack))
        return (struct leak_blame){.is_hosts = true};
    unsigned wrappers = 0;
    struct frame frame = frames_user_site(stack);
    for (struct frame outer; frames_user_frame(stack, wrappers + 1, &outer) && is_wrapper(blame, &frame);
         frame = outer)
        wrappers++;
    return (struct leak_blame){.wrappers = wrappers};
}

void blame_release(struct blame *blame)
{
    array_release(&blame->hosts);
    array_release(&blame->calls);
    if (blame->seen)
        mapping_destroy(blame->seen, blame->stack_count * sizeof *blame->seen);
    *blame = (struct blame){0};
}
