/* The calls by which a program can make pages of its packets or of its stack unreadable, or change the memory
 * that closed bytes lie in. */
#include "base/options/options.h"
#include "heap/readable.h"
#include "heap/slab.h"
#include "preload/next.h"
#include "track/accesses/rewriting.h"
#include "track/closed/closable_memory.h"
#include "track/closed/closed_bytes.h"
#include "track/packets/thread.h"

#include <sys/mman.h>

static void note_closed(struct range pages)
{
    if (slab_at(pages.begin) || slab_at(pages.end - 1))
        heap_distrust_pages();
    else
        thread_note_closed_pages(pages);
}

static void note_change(const void *pages, size_t length, enum memory_change change)
{
    uintptr_t begin = (uintptr_t)pages, end = round_up(begin + length, page_size());
    if (likely(!options.check_accesses) || begin % page_size() || end <= begin)
        return;
    if (change != MEMORY_MADE_WRITABLE && (slab_at(begin) || slab_at(end - 1)))
        closable_distrust_heap();
    closed_bytes_note_change((struct range){begin, end}, change);
}

#define MAY_CLOSE_PAGES(name, parameters, arguments, closes, opens, protects)                                \
    INTERPOSE(int, own_##name, #name, parameters)                                                            \
    {                                                                                                        \
        if (protects)                                                                                        \
            note_change(pages, length, (opens) && !(closes) ? MEMORY_MADE_WRITABLE : MEMORY_LEAVES);         \
        if (closes)                                                                                          \
            note_closed((struct range){(uintptr_t)pages, (uintptr_t)pages + length});                        \
        if (opens)                                                                                           \
            rewriting_withdraw_from((struct range){(uintptr_t)pages, (uintptr_t)pages + length});            \
        return NEXT(name) arguments;                                                                         \
    }

MAY_CLOSE_PAGES(mprotect, (void *pages, size_t length, int access), (pages, length, access),
                !(access & PROT_READ), access &PROT_WRITE, true)
MAY_CLOSE_PAGES(pkey_mprotect, (void *pages, size_t length, int access, int key),
                (pages, length, access, key), true, access &PROT_WRITE, true)
MAY_CLOSE_PAGES(madvise, (void *pages, size_t length, int advice), (pages, length, advice),
                advice == MADV_DONTFORK || advice >= MADV_HWPOISON, false, false)

INTERPOSE(int, own_munmap, "munmap", (void *pages, size_t length))
{
    note_change(pages, length, MEMORY_GONE);
    return NEXT(munmap)(pages, length);
}

#define MAPS(name)                                                                                           \
    INTERPOSE(void *, own_##name, #name,                                                                     \
              (void *place, size_t length, int access, int flags, int file, off_t at))                       \
    {                                                                                                        \
        void *pages = NEXT(name)(place, length, access, flags, file, at);                                    \
        note_change(pages, length, MEMORY_GONE);                                                             \
        return pages;                                                                                        \
    }

MAPS(mmap)
MAPS(mmap64)

/* The last argument is only there with MREMAP_FIXED or MREMAP_DONTUNMAP, and only then looked at. */
INTERPOSE(void *, own_mremap, "mremap", (void *old, size_t old_length, size_t length, int flags, void *place))
{
    note_change(old, old_length, MEMORY_LEAVES);
    char *pages = NEXT(mremap)(old, old_length, length, flags, place);
    if (pages == old && length < old_length)
        note_change(pages + round_up(length, page_size()), old_length - round_up(length, page_size()),
                    MEMORY_GONE);
    if (pages != old && pages != MAP_FAILED) {
        note_change(old, old_length, MEMORY_GONE);
        note_change(pages, length, MEMORY_GONE);
    }
    return pages;
}
