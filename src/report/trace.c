#include "report/trace.h"

#include "base/containers/table.h"
#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/process.h"
#include "report/log.h"
#include "report/names.h"

#include <string.h>

/* A stack's site is spelt out once, so that a line costs little more than its write. */
struct site_text {
    uint64_t key;
    size_t length;
    char bytes[];
};

static struct item_set sites;

static COLD void add_new_site(uint64_t key, const struct stack *stack, struct text *line)
{
    size_t before = line->length;
    name_site(stack, line);
    size_t length = line->length - before;
    struct site_text *site = line->cut ? NULL : metadata_allocate(sizeof *site + length);
    if (site) {
        *site = (struct site_text){key, length};
        memcpy(site->bytes, line->bytes + before, length);
        lock_take(LOCK_REPORT);
        item_set_add(&sites, site);
        lock_release(LOCK_REPORT);
    }
}

static void add_site(const struct stack *stack, struct text *line)
{
    uint64_t key = hash_step(0, stack->id);
    const struct site_text *site = item_set_find(&sites, key, NULL, NULL);
    if (likely(site))
        text_add_bytes(line, site->bytes, site->length);
    else
        add_new_site(key, stack, line);
}

void trace_line(const char *word, const struct packet *packet, const struct stack *stack, int tid)
{
    char numbers[48];
    char *first = numbers + sizeof numbers;
    *--first = ' ';
    first = digits_before(first, packet->size, 10);
    *--first = ' ';
    first = digits_before(first, packet->start, 16);
    *--first = ' ';

    char space[256];
    struct text line = TEXT_IN(space);
    while (*word)
        space[line.length++] = *word++;
    text_add_bytes(&line, first, numbers + sizeof numbers - first);
    add_site(stack, &line);
    if (load_relaxed(&options.trace) == TRACE_FULL)
        text_format(&line, " #%lu %d %d", (uint64_t)packet->seen.identity.number, process_pid(), tid);
    text_add_char(&line, '\n');
    log_trace_line(&line);
    text_clear(&line);
    name_stack_problems(&line);
    if (line.length)
        log_lines(&line);
    text_release(&line);
}
