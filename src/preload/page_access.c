/* The calls by which a program can make pages of its packets or of its stack unreadable. */
#include "heap/readable.h"
#include "heap/slab.h"
#include "preload/next.h"
#include "track/accesses/rewriting.h"
#include "track/packets/thread.h"

#include <sys/mman.h>

static void note_closed(struct range pages)
{
    if (slab_at(pages.begin) || slab_at(pages.end - 1))
        heap_distrust_pages();
    else
        thread_note_closed_pages(pages);
}

#define MAY_CLOSE_PAGES(name, parameters, arguments, closes, opens)                                          \
    INTERPOSE(int, own_##name, #name, parameters)                                                            \
    {                                                                                                        \
        if (closes)                                                                                          \
            note_closed((struct range){(uintptr_t)pages, (uintptr_t)pages + length});                        \
        if (opens)                                                                                           \
            rewriting_withdraw_from((struct range){(uintptr_t)pages, (uintptr_t)pages + length});            \
        return NEXT(name) arguments;                                                                         \
    }

MAY_CLOSE_PAGES(mprotect, (void *pages, size_t length, int access), (pages, length, access),
                !(access & PROT_READ), access &PROT_WRITE)
MAY_CLOSE_PAGES(pkey_mprotect, (void *pages, size_t length, int access, int key),
                (pages, length, access, key), true, access &PROT_WRITE)
MAY_CLOSE_PAGES(madvise, (void *pages, size_t length, int advice), (pages, length, advice),
                advice == MADV_DONTFORK || advice >= MADV_HWPOISON, false)
