#include "track/leaks/roots.h"

#include "base/containers/ranges.h"
#include "base/glibc/threads.h"
#include "base/system/spare_stack.h"
#include "heap/shortcut.h"
#include "heap/span.h"
#include "stack/exit_frames.h"
#include "stack/unwind.h"
#include "track/leaks/kernel_pointers.h"

#include <pthread.h>
#include <sys/single_threaded.h>

#define LARGEST_SHARED_READ_WHOLE (16 * MIB)

static void note_saves(struct range saves, void *context)
{
    struct own_roots *own = context;
    if (own->save_count < MOST_SAVE_AREAS)
        own->saves[own->save_count++] = saves;
}

/* A coroutine or signal handler may run in an array on the thread's stack, above frames that are live. */
static bool runs_on_plain_stack(const struct registers *here)
{
    struct unwinder unwinder;
    unwind_start(&unwinder, here, call_own_stack());
    while (unwind_step(&unwinder))
        if (unwinder.at.sp < here->sp)
            return false;
    return unwinder.rule.base != BASE_UNKNOWN && unwinder.rule.return_save == SAVE_LOST;
}

void roots_of_this_thread(struct own_roots *own, const struct registers *here, uintptr_t caller_sp)
{
    struct range stack = call_own_stack();
    uintptr_t live_from = larger(exit_frames_walk(here, caller_sp, note_saves, own), here->sp);
    if (range_holds(stack, live_from) && runs_on_plain_stack(here))
        own->dead_stack = (struct range){stack.begin, live_from};
}

static void follow_object(struct marks *marks, const void *object, size_t size)
{
    marks_follow((struct range){(uintptr_t)object, (uintptr_t)object + size}, marks);
}

static void follow_stopped(struct marks *marks, const struct stopped_thread *thread, struct ranges *left_out)
{
    size_t length;
    const void *vectors = arch_context_vectors(thread->context, &length);
    follow_object(marks, arch_context_general(thread->context), ARCH_GENERAL_REGISTERS * sizeof(uintptr_t));
    follow_object(marks, vectors, length);
    follow_object(marks, &thread->context->uc_stack.ss_sp, sizeof(void *));
    uintptr_t sp = arch_context_registers(thread->context).sp;
    if (range_holds(thread->stack, sp))
        ranges_add(left_out, (struct range){thread->stack.begin, sp - ARCH_RED_ZONE});
}

struct finished_stacks {
    struct ranges running; /* the first byte of each such thread's descriptor */
    struct ranges *left_out;
};

static void leave_out_if_finished(uintptr_t descriptor, void *context)
{
    const struct finished_stacks *stacks = context;
    if (!ranges_hold(&stacks->running, descriptor))
        ranges_add(stacks->left_out, glibc_stack_of(descriptor));
}

/* libc keeps the stacks of finished threads for reuse. Only the descriptor at the top still matters. */
static void leave_out_finished_stacks(struct world world, struct ranges *left_out)
{
    struct finished_stacks stacks = {.left_out = left_out};
    ranges_add(&stacks.running, (struct range){pthread_self(), pthread_self() + 1});
    for (const struct stopped_thread *thread = world.threads; thread; thread = thread->next)
        ranges_add(&stacks.running, (struct range){thread->descriptor, thread->descriptor + 1});
    ranges_sort(&stacks.running);
    if (!stacks.running.cut)
        glibc_visit_threads(leave_out_if_finished, &stacks);
    array_release(&stacks.running);
}

static void leave_out(struct range range, void *left_out)
{
    ranges_add(left_out, range);
}

static void follow_every_page(struct range range, void *marks)
{
    touched_pages_visit(&(struct touched_pages){.pagemap = -1}, range, marks_follow, marks);
}

static void follow_regions(struct marks *marks, const struct memory_map *map, const struct ranges *left_out)
{
    for (size_t i = 0; i < map->regions.count; i++) {
        struct region region = map->regions.items[i];
        bool whole = region.is_shared && region.range.end - region.range.begin <= LARGEST_SHARED_READ_WHOLE;
        if (!region.is_sealed || marks->searches_unaligned)
            ranges_visit_outside(left_out, region.range, whole ? follow_every_page : marks_follow_touched,
                                 marks);
    }
}

void roots_follow(struct marks *marks, const struct memory_map *map, const struct own_roots *own,
                  struct world world)
{
    struct ranges left_out = {0};
    follow_object(marks, own->registers, sizeof own->registers);
    for (size_t i = 0; i < own->save_count; i++)
        marks_follow(own->saves[i], marks);
    if (own->interrupted)
        follow_stopped(marks, &(struct stopped_thread){.context = own->interrupted, .stack = own_stack},
                       &left_out);
    ranges_add(&left_out, spare_stack_in_use);
    for (const struct stopped_thread *thread = world.threads; thread; thread = thread->next)
        follow_stopped(marks, thread, &left_out);

    if (world.all_stopped && !__libc_single_threaded)
        leave_out_finished_stacks(world, &left_out);
    for (const struct span *span = spans_first(); span; span = span->next)
        ranges_add(&left_out, span->memory);
    metadata_visit(leave_out, &left_out);
    ranges_add(&left_out, (struct range){(uintptr_t)shortcuts, (uintptr_t)shortcuts + sizeof shortcuts});
    ranges_add(&left_out, own->dead_stack);
    ranges_add(&left_out, marks_own_memory(marks));
    array_reserve(&left_out, 1);
    ranges_add(&left_out,
               (struct range){(uintptr_t)left_out.items, (uintptr_t)(left_out.items + left_out.capacity)});
    ranges_sort(&left_out);

    follow_regions(marks, map, &left_out);
    /* These rarer roots cost time only where a packet would else be called lost. */
    if (marks->unreached_count)
        kernel_pointers_follow(marks);
    if (marks->unreached_count) {
        marks_follow_unaligned(marks);
        follow_regions(marks, map, &left_out);
    }
    array_release(&left_out);
}
