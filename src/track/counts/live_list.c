#include "track/counts/live_list.h"

#include "base/containers/array.h"
#include "base/containers/sort.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "report/listing.h"
#include "report/output_file.h"
#include "track/counts/live_walk.h"
#include "track/counts/tags.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>

#define WRITE_FROM (256 * KIB)

/* A third of a `struct packet`, as there may be millions. */
struct entry {
    struct record seen;
    uintptr_t start;
    size_t size;
};

struct entries {
    ARRAY_OF(struct entry);
};

static void add_entry(const struct packet *packet, void *context)
{
    struct entries *entries = context;
    array_push(entries, (struct entry){packet->seen, packet->start, packet->size});
}

static bool is_newer(const void *a, const void *b)
{
    return ((const struct entry *)a)->seen.identity.number > ((const struct entry *)b)->seen.identity.number;
}

/* With a file, `out` is only a buffer on the way there. */
static int flush(struct text *out, int file)
{
    if (out->cut)
        return -ENOMEM;
    if (file < 0)
        return 0;
    int result = output_write(file, true, out->bytes, out->length);
    text_clear(out);
    return result;
}

static int list(bool full, struct text *out, int file)
{
    struct entries entries = {0};
    live_walk(add_entry, &entries);
    sort_items(entries.items, entries.count, sizeof(struct entry), is_newer);
    int result = entries.cut ? -ENOMEM : 0;
    for (size_t i = 0; i < entries.count && !result; i++) {
        const struct entry *entry = &entries.items[i];
        struct packet packet = {.seen = entry->seen, .start = entry->start, .size = entry->size};
        listing_live_packet(&packet, tag_of(&packet), full, out);
        if (out->cut || out->length >= WRITE_FROM)
            result = flush(out, file);
    }
    array_release(&entries);
    return result ? result : flush(out, file);
}

int live_list_to_text(bool full, struct text *out)
{
    return list(full, out, -1);
}

int live_list_to_descriptor(int file, bool full)
{
    struct text out = {0};
    int result = list(full, &out, file);
    text_release(&out);
    return result;
}

int live_list_to_file(const char *pattern, bool full, enum live_list_mode mode)
{
    int file = output_open(pattern, O_NONBLOCK | (mode == LIVE_LIST_REPLACES ? O_TRUNC : O_APPEND));
    if (file < 0)
        return file;
    struct text out = {0};
    if (mode == LIVE_LIST_APPENDS_UNDER_HEADING) {
        while (sys_call(SYS_flock, file, LOCK_EX) == -EINTR)
            ;
        text_format(&out, "# pid %d ", process_pid());
        text_add_escaped(&out, process_name(), KEEP_BLANKS);
        text_add_char(&out, '\n');
    }
    int result = list(full, &out, file);
    text_release(&out);
    sys_call(SYS_flock, file, LOCK_UN);
    sys_close(file);
    return result;
}
