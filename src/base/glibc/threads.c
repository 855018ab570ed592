#include "base/glibc/threads.h"

#include "base/glibc/dynamic.h"

enum {
    DESCRIPTOR_WORDS = 1536 / sizeof(uintptr_t) + 40,
    USUAL_DESCRIPTOR_SIZE = 2304,
    LEAST_STACK = 8 * KIB,
    MOST_ABOVE_DESCRIPTOR = 16 * MIB,
    MOST_THREADS = 1 << 22,
};

struct range glibc_stack_of(uintptr_t descriptor)
{
    const uintptr_t *words = (const uintptr_t *)descriptor;
    for (size_t i = 0; i < DESCRIPTOR_WORDS; i++) {
        uintptr_t begin = load_relaxed(&words[i]);
        uintptr_t size = load_relaxed(&words[i + 1]);
        if (begin > size && begin + LEAST_STACK <= descriptor &&
            begin + size - descriptor - 1 < MOST_ABOVE_DESCRIPTOR)
            return (struct range){begin, descriptor};
    }
    return (struct range){0};
}

size_t glibc_descriptor_size(void)
{
    const uint32_t *size = dynamic_next("_thread_db_sizeof_pthread");
    return size ? *size : USUAL_DESCRIPTOR_SIZE;
}

/* How libc describes a member of a structure to debuggers. */
struct member {
    uint32_t bits, count, offset;
};

struct link {
    const struct link *next, *previous;
};

/* A stopped thread may have left a link half changed, so that it leads into the other list. */
static void visit_list(const struct link *head, struct range heads, size_t link_offset,
                       void (*visit)(uintptr_t descriptor, void *context), void *context)
{
    const struct link *link = head->next;
    for (size_t i = 0; i < MOST_THREADS && !range_holds(heads, (uintptr_t)link); i++, link = link->next) {
        if (!address_is_readable((uintptr_t)link))
            return;
        visit((uintptr_t)link - link_offset, context);
    }
}

void glibc_visit_threads(void (*visit)(uintptr_t descriptor, void *context), void *context)
{
    enum { IN_USE, ON_PROGRAMS_STACKS, KEPT_FOR_REUSE, LISTS };
    const struct member *first = dynamic_next("_thread_db_rtld_global__dl_stack_used");
    const struct member *second = dynamic_next("_thread_db_rtld_global__dl_stack_user");
    const struct member *link = dynamic_next("_thread_db_pthread_list");
    const char *const *loader = dynamic_next("__nptl_rtld_global");
    if (!first || !second || !link || !loader || second->offset != first->offset + sizeof(struct link))
        return;
    const struct link *lists = (const struct link *)(*loader + first->offset);
    struct range heads = {(uintptr_t)lists, (uintptr_t)(lists + LISTS)};
    visit_list(&lists[IN_USE], heads, link->offset, visit, context);
    visit_list(&lists[KEPT_FOR_REUSE], heads, link->offset, visit, context);
}

void glibc_change_thread_count(int change)
{
    unsigned *count = dynamic_next("__nptl_nthreads");
    if (count)
        fetch_add(count, change);
}
