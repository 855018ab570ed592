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

static void note_protection(const void *pages, size_t length, bool is_writable, bool may_be_closed)
{
    struct range range = {(uintptr_t)pages, (uintptr_t)pages + length};
    note_change(pages, length, is_writable && !may_be_closed ? MEMORY_MADE_WRITABLE : MEMORY_LEAVES);
    if (may_be_closed)
        note_closed(range);
    if (is_writable)
        rewriting_withdraw_from(range);
}

INTERPOSE(int, own_mprotect, "mprotect", (void *pages, size_t length, int access))
{
    note_protection(pages, length, access & PROT_WRITE, !(access & PROT_READ));
    return NEXT(mprotect)(pages, length, access);
}

INTERPOSE(int, own_pkey_mprotect, "pkey_mprotect", (void *pages, size_t length, int access, int key))
{
    note_protection(pages, length, access & PROT_WRITE, true);
    return NEXT(pkey_mprotect)(pages, length, access, key);
}

INTERPOSE(int, own_madvise, "madvise", (void *pages, size_t length, int advice))
{
    if (advice == MADV_DONTFORK || advice >= MADV_HWPOISON)
        note_closed((struct range){(uintptr_t)pages, (uintptr_t)pages + length});
    return NEXT(madvise)(pages, length, advice);
}

INTERPOSE(int, own_munmap, "munmap", (void *pages, size_t length))
{
    note_change(pages, length, MEMORY_GONE);
    return NEXT(munmap)(pages, length);
}

#define MAPS(name)                                                                                           \
    INTERPOSE(void *, own_##name, #name,                                                                     \
              (void *address, size_t length, int access, int flags, int file, off_t at))                     \
    {                                                                                                        \
        void *pages = NEXT(name)(address, length, access, flags, file, at);                                  \
        note_change(pages, length, MEMORY_GONE);                                                             \
        return pages;                                                                                        \
    }

MAPS(mmap)
MAPS(mmap64)

/* The last argument is only there with MREMAP_FIXED or MREMAP_DONTUNMAP, and only then looked at. */
INTERPOSE(void *, own_mremap, "mremap",
          (void *old, size_t old_length, size_t length, int flags, void *address))
{
    note_change(old, old_length, MEMORY_LEAVES);
    char *pages = NEXT(mremap)(old, old_length, length, flags, address);
    if (pages == old && length < old_length)
        note_change(pages + round_up(length, page_size()), old_length - round_up(length, page_size()),
                    MEMORY_GONE);
    if (pages != old && pages != MAP_FAILED) {
        note_change(old, old_length, MEMORY_GONE);
        note_change(pages, length, MEMORY_GONE);
    }
    return pages;
}
