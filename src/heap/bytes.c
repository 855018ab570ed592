#include "heap/bytes.h"

#include "base/glibc/dynamic.h"
#include "base/system/sys.h"
#include "base/system/touched_pages.h"
#include "heap/pattern.h"
#include "heap/protection.h"
#include "heap/span.h"

#include <string.h>

#define DISCARD_FROM (256 * KIB)
#define SPARSE_COPY_FROM (4 * MIB)

/* An emulator may answer for its own pages, so there is room for the smallest that there are. */
enum { ASKED_BYTES = 1 << 20, MOST_ASKED_PAGES = ASKED_BYTES / 4096 };

static bool are_mostly_resident(struct range pages)
{
    unsigned char is_resident[MOST_ASKED_PAGES] = {0};
    size_t count = (pages.end - pages.begin) / page_size();
    size_t resident = 0;
    pages_are_resident(pages, is_resident);
    for (size_t i = 0; i < count; i++)
        resident += is_resident[i] & 1;
    return resident > count / 2;
}

/* Pages that were used before will probably be used again, and writing one costs far less than a fault. */
static void zero_pages(struct range pages)
{
    size_t step = pages.end - pages.begin > (size_t)MOST_SPAN_UNITS * UNIT ? SIZE_MAX : ASKED_BYTES;
    while (pages.begin < pages.end) {
        struct range part = {pages.begin, pages.begin + smaller(step, pages.end - pages.begin)};
        if ((step != SIZE_MAX && are_mostly_resident(part)) || !protection_discard(part))
            pattern_write(part.begin, part.end, 0);
        pages.begin = part.end;
    }
}

void bytes_zero(uintptr_t start, size_t size)
{
    struct range pages = {start + size, start + size};
    if (size >= DISCARD_FROM)
        pages = (struct range){round_up(start, page_size()), round_down(start + size, page_size())};
    pattern_write(start, pages.begin, 0);
    zero_pages(pages);
    pattern_write(pages.end, start + size, 0);
}

/* libc's own, since ours would look up both packets first. */
static void copy(uintptr_t to, uintptr_t from, size_t size)
{
    NEXT(memmove)((void *)to, (const void *)from, size);
}

struct sparse_copy {
    uintptr_t shift;     /* from source to destination */
    uintptr_t done_upto; /* in the source */
};

static void copy_run(struct range run, void *context)
{
    struct sparse_copy *state = context;
    bytes_zero(state->done_upto + state->shift, run.begin - state->done_upto);
    copy(run.begin + state->shift, run.begin, run.end - run.begin);
    state->done_upto = run.end;
}

void bytes_copy(uintptr_t to, uintptr_t from, size_t size)
{
    if (likely(size < SPARSE_COPY_FROM)) {
        copy(to, from, size);
        return;
    }
    struct touched_pages pages;
    struct sparse_copy state = {to - from, from};
    struct range source = {from, from + size};
    if (touched_pages_open(&pages)) {
        touched_pages_visit(&pages, source, copy_run, &state);
        source.begin = source.end;
    }
    copy_run(source, &state);
    touched_pages_close(&pages);
}
