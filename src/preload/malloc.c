/* The malloc family, with glibc's rules for odd arguments. */
#include "base/glibc/insides.h"
#include "preload/next.h"
#include "preload/route.h"
#include "preload/start.h"
#include "report/names.h"
#include "track/accesses/rewriting.h"
#include "track/closed/closed_bytes.h"
#include "track/faults/strict.h"
#include "track/packets/fast_path.h"

#include <errno.h>

static NOINLINE CLEARS_REGISTERS("all-gpr") void *allocate_otherwise(size_t size, enum allocator allocator,
                                                                     REGISTER_PARAMETERS)
{
    if (unlikely(range_holds(surroundings.loader, pc)))
        rewriting_note_loader_allocation();
    return route_allocate((struct request){size, 0, allocator},
                          &(struct call){.name = allocator_name(allocator), .caller = REGISTERS_GIVEN});
}

static void release(void *pointer, size_t size, size_t alignment, const char *name,
                    const struct registers *caller)
{
    route_release(pointer, (struct claim){FAMILY_MALLOC, size, alignment},
                  &(struct call){.name = name, .caller = caller});
}

/* The caller's registers are read anew for the second try, so that the first need not keep them. */
#define ALLOCATE(size, allocator)                                                                            \
    (fast_allocate(size, allocator, CALLER_REGISTERS)                                                        \
         ?: allocate_otherwise(size, allocator, REGISTER_ARGUMENTS(CALLER_REGISTERS)))

INTERPOSE(CLEARS_REGISTERS("all-gpr") void *, own_malloc, "malloc", (size_t size))
{
    return ALLOCATE(size, BY_MALLOC);
}

/* Programs may leave it to calloc to refuse a product that is too large, so that is no bad size. */
static COLD NOINLINE void *refuse_product(void)
{
    errno = ENOMEM;
    return NULL;
}

INTERPOSE(CLEARS_REGISTERS("all-gpr") void *, own_calloc, "calloc", (size_t count, size_t size))
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total) || unlikely((ptrdiff_t)(total & ~(count | size)) < 0))
        return refuse_product();
    return ALLOCATE(total, BY_CALLOC);
}

static COLD void note_loader_free(const void *pointer)
{
    rewriting_note_loader_free(pointer);
    if (stack_note_loader_free(pointer)) {
        threads_forget_successors();
        closed_bytes_drop_unmapped();
    }
}

static NOINLINE void release_otherwise(void *pointer, REGISTER_PARAMETERS)
{
    if (unlikely(range_holds(surroundings.loader, pc)))
        note_loader_free(pointer);
    release(pointer, ANY_SIZE, ANY_ALIGNMENT, "free", REGISTERS_GIVEN);
}

INTERPOSE(void, own_free, "free", (void *pointer))
{
    if (pointer && unlikely(!fast_release(pointer, FAMILY_MALLOC, ANY_SIZE, CALLER_REGISTERS)))
        release_otherwise(pointer, REGISTER_ARGUMENTS(CALLER_REGISTERS));
}

/* Only old programs can still link to libc's. */
INTERPOSE(void, own_cfree, "cfree", (void *pointer))
{
    release(pointer, ANY_SIZE, ANY_ALIGNMENT, "free", CALLER_REGISTERS);
}

INTERPOSE(void, own_free_sized, "free_sized", (void *pointer, size_t size))
{
    release(pointer, size, ANY_ALIGNMENT, "free_sized", CALLER_REGISTERS);
}

INTERPOSE(void, own_free_aligned_sized, "free_aligned_sized", (void *pointer, size_t alignment, size_t size))
{
    release(pointer, size, alignment, "free_aligned_sized", CALLER_REGISTERS);
}

static NOINLINE CLEARS_REGISTERS("all-gpr") void *resize(void *pointer, size_t size, REGISTER_PARAMETERS)
{
    const struct registers *caller = REGISTERS_GIVEN;
    if (!size) {
        release(pointer, ANY_SIZE, ANY_ALIGNMENT, "realloc", caller);
        return NULL;
    }
    return fast_resize(pointer, size, caller)
               ?: route_resize(pointer, (struct request){size, 0, BY_REALLOC},
                               &(struct call){.name = "realloc", .caller = caller});
}

INTERPOSE(CLEARS_REGISTERS("all-gpr") void *, own_realloc, "realloc", (void *pointer, size_t size))
{
    return pointer ? resize(pointer, size, REGISTER_ARGUMENTS(CALLER_REGISTERS)) : ALLOCATE(size, BY_REALLOC);
}

/* An alignment that is no power of two is rounded up to one. */
static void *allocate_aligned(size_t alignment, size_t size, enum allocator allocator,
                              const struct registers *caller)
{
    if (alignment > SIZE_MAX / 2 + 1) {
        errno = EINVAL;
        return NULL;
    }
    alignment = alignment < 2 ? 1 : (size_t)2 << (63 - __builtin_clzl(alignment - 1));
    return route_allocate((struct request){size, alignment, allocator},
                          &(struct call){.name = allocator_name(allocator), .caller = caller});
}

INTERPOSE(void *, own_memalign, "memalign", (size_t alignment, size_t size))
{
    strict_check_alignment(alignment, 1, "memalign", CALLER_REGISTERS);
    return allocate_aligned(alignment, size, BY_MEMALIGN, CALLER_REGISTERS);
}

INTERPOSE(void *, own_aligned_alloc, "aligned_alloc", (size_t alignment, size_t size))
{
    strict_check_alignment(alignment, 1, "aligned_alloc", CALLER_REGISTERS);
    if (__builtin_popcountl(alignment) != 1 && glibc_refuses_odd_alignment()) {
        errno = EINVAL;
        return NULL;
    }
    return allocate_aligned(alignment, size, BY_ALIGNED_ALLOC, CALLER_REGISTERS);
}

INTERPOSE(int, own_posix_memalign, "posix_memalign", (void **result, size_t alignment, size_t size))
{
    strict_check_alignment(alignment, sizeof(void *), "posix_memalign", CALLER_REGISTERS);
    if (alignment < sizeof(void *) || __builtin_popcountl(alignment) != 1)
        return EINVAL;
    void *pointer = allocate_aligned(alignment, size, BY_POSIX_MEMALIGN, CALLER_REGISTERS);
    if (pointer)
        *result = pointer;
    return pointer ? 0 : ENOMEM;
}

INTERPOSE(void *, own_valloc, "valloc", (size_t size))
{
    return allocate_aligned(page_size(), size, BY_VALLOC, CALLER_REGISTERS);
}

INTERPOSE(void *, own_pvalloc, "pvalloc", (size_t size))
{
    return allocate_aligned(page_size(), larger(size, round_up(size, page_size())), BY_PVALLOC,
                            CALLER_REGISTERS);
}

INTERPOSE(size_t, own_malloc_usable_size, "malloc_usable_size", (void *pointer))
{
    return route_usable_size(pointer);
}

/* A program may call libc's allocator by these names, and give the blocks to free. But so may the next
 * allocator, when we ask it for a span. */
#define ALSO_IN_LIBC(type, name, parameters, arguments, block)                                               \
    INTERPOSE(type, own_libc_##name, "__libc_" #name, parameters)                                            \
    {                                                                                                        \
        bool is_ours = start_heap() && (surroundings.next_is_libc || slab_at((uintptr_t)(block)));           \
        return (is_ours ? own_##name : NEXT_AS(own_##name, "__libc_" #name))arguments;                       \
    }

ALSO_IN_LIBC(void *, malloc, (size_t size), (size), NULL)
ALSO_IN_LIBC(void *, calloc, (size_t count, size_t size), (count, size), NULL)
ALSO_IN_LIBC(void *, realloc, (void *pointer, size_t size), (pointer, size), pointer)
ALSO_IN_LIBC(void *, memalign, (size_t alignment, size_t size), (alignment, size), NULL)
ALSO_IN_LIBC(void *, valloc, (size_t size), (size), NULL)
ALSO_IN_LIBC(void *, pvalloc, (size_t size), (size), NULL)
ALSO_IN_LIBC(void, free, (void *pointer), (pointer), pointer)
