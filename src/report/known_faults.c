#include "report/known_faults.h"

#include "base/containers/array.h"
#include "base/options/options.h"
#include "base/suppress/suppression.h"
#include "base/system/lock.h"
#include "base/text/own_code.h"
#include "report/log.h"
#include "report/names.h"
#include "stack/frames.h"

const char *program_suppressions(void) __asm__("__lsan_default_suppressions") __attribute__((weak));

enum { DEPTH_FOR_SUPPRESSIONS = 32 };

/* What the suppressions say of all findings with one key. */
struct match {
    uint64_t key;
    struct suppression *entry; /* NULL if none covers it */
};

struct frame_list {
    ARRAY_OF(struct frame_view);
};

/* All are written under LOCK_REPORT. */
static struct suppressions known;
static struct item_set matches;
static struct frame_list found_frames, allocating_frames, freeing_frames;

bool known_faults_load(struct text *problem)
{
    if (program_suppressions && !OPTION_WAS_GIVEN(depth))
        options.depth = DEPTH_FOR_SUPPRESSIONS;
    return !options.suppressions || suppressions_add_files(&known, options.suppressions, problem);
}

/* Not at start, when the program's constructors have yet to run. */
static void add_program_suppressions(void)
{
    static bool asked;
    const char *content = program_suppressions && !__atomic_exchange_n(&asked, true, __ATOMIC_RELAXED)
                              ? program_suppressions()
                              : NULL;
    if (!content)
        return;
    struct text problem = {0};
    lock_take(LOCK_REPORT);
    suppressions_add(&known, slice_of(content), "__lsan_default_suppressions", &problem);
    lock_release(LOCK_REPORT);
    log_lines(&problem);
    text_release(&problem);
}

bool known_faults_cover_accesses(void)
{
    for (const struct suppression *entry = known.first; entry; entry = entry->next)
        if (entry->topics & TOPIC_USE_AFTER_FREE)
            return true;
    return false;
}

bool known_faults_any(void)
{
    add_program_suppressions();
    return load_relaxed(&known.first);
}

static struct stack_view view_of_stack(const struct stack *stack, const char *call, struct frame_list *list)
{
    if (!stack)
        return (struct stack_view){.call = ""};
    if (call && is_client_request_name(call))
        call = NULL;
    list->count = 0;
    struct frame frame;
    for (struct frame_walk walk = frames_of(stack, FRAMES_ALL); frames_next(&walk, &frame);) {
        bool is_ours = frame.module && frame.module->is_ours;
        const struct symbol *symbol = &frame.symbol;
        /* Our own frames keep a name only where they stand in for one of libc's. */
        if (is_ours && frame.inlined)
            continue;
        array_push(list,
                   (struct frame_view){symbol->function, symbol->linkage_name, is_ours ? "" : symbol->file,
                                       frame.module && !is_ours ? frame.module->path : "", symbol->line,
                                       frame.inlined, frame.module && frame.module->is_runtime,
                                       is_ours && !frame_exported_name(&frame)});
    }
    return (struct stack_view){call ? call : "", list->items, list->count, stack->is_cut};
}

static struct finding_view view_of(const struct finding *finding)
{
    const struct packet *packet = finding_packet(finding);
    union status status = finding->damage.packet.seen.status;
    struct bad_bytes bad = finding_bad_bytes(finding);
    return (struct finding_view){
        .kind = finding_kind_name(finding->kind),
        .leak = finding->kind == FOUND_LEAK ? leak_class_name(finding->leak) : "",
        .use = finding_use_name(finding),
        .is_exact = finding->exact,
        .is_rewritten = finding_is_in_rewritten_code(finding),
        .is_held_inside = finding->leak == LEAK_POSSIBLE && finding->exact,
        .is_request = finding->call && is_client_request_name(finding->call),
        .is_write = finding->access == ACCESS_WRITE,
        .offset = bad.offset,
        .access_size = finding->access_size,
        .length = bad.length,
        .stack_hash = packet ? stack_hash(allocating_stack_of(packet)) : 0,
        .found = view_of_stack(finding->found, finding->call, &found_frames),
        .allocated =
            view_of_stack(allocating_stack_of(packet), allocator_name(status.allocator), &allocating_frames),
        .freed = view_of_stack(freeing_stack_of(packet), deallocator_for(status.allocator), &freeing_frames),
    };
}

static uint64_t key_of(const struct finding *finding)
{
    union status status = finding->damage.packet.seen.status;
    uint64_t key =
        hash_step(hash_step(finding->kind, finding->exact + 2 * finding->unset.kind), finding->access);
    key = hash_step(hash_step(key, status.allocating_stack), status.freeing_stack);
    key = hash_step(hash_step(key, finding->found ? finding->found->id : 0), (uintptr_t)finding->call);
    /* As much of the bad bytes as can tell the size of an access. */
    struct bad_bytes bad = finding_bad_bytes(finding);
    key = hash_step(key,
                    bad.length && bad.length <= 8 ? bad.length << 8 | (size_t)bad.offset % 64 : !bad.length);
    return hash_step(hash_step(hash_step(key, finding->leak), finding->access_size), bad.offset < 0);
}

static struct suppression *entry_for(const struct finding *finding)
{
    uint64_t key = key_of(finding);
    struct match *match = item_set_find(&matches, key, NULL, NULL);
    if (match)
        return match->entry;
    lock_take(LOCK_REPORT);
    struct finding_view view = view_of(finding);
    struct suppression *entry = suppressions_find(&known, &view);
    if ((match = metadata_allocate(sizeof *match))) {
        *match = (struct match){key, entry};
        item_set_add(&matches, match);
    }
    lock_release(LOCK_REPORT);
    return entry;
}

bool finding_is_suppressed(const struct finding *finding)
{
    struct suppression *entry = load_relaxed(&known.first) ? entry_for(finding) : NULL;
    if (!entry)
        return false;
    fetch_add(&entry->count, 1);
    if (finding->kind == FOUND_LEAK) {
        fetch_add(&entry->bytes, finding->bytes);
        fetch_add(&entry->packets, finding->packets);
    }
    return true;
}

bool leak_is_suppressed(const struct group *group, enum leak_class leak, bool is_certain)
{
    return known_faults_any() && finding_is_suppressed(&(struct finding){.kind = FOUND_LEAK,
                                                                         .exact = is_certain,
                                                                         .damage.packet = group->oldest,
                                                                         .leak = leak,
                                                                         .bytes = group->bytes,
                                                                         .packets = group->packets});
}

void known_faults_print_entry(const struct finding *finding)
{
    struct finding_view view = view_of(finding);
    struct text entry = {0};
    suppression_write(&view, &entry);
    if (entry.length)
        log_trace_line(&entry); /* which has no prefix, so it can be pasted */
    text_release(&entry);
}

void known_faults_list_unused(void)
{
    if (!options.unused_suppressions)
        return;
    struct text lines = {0};
    suppressions_list_unused(&known, &lines);
    log_lines(&lines);
    text_release(&lines);
}

void known_faults_add_json(struct text *out)
{
    bool any = false;
    for (const struct suppression *entry = known.first; entry; entry = entry->next) {
        if (!load_relaxed(&entry->count))
            continue;
        text_add(out, any ? ",{\"file\":" : ",\"suppressed\":[{\"file\":");
        text_add_json(out, entry->file);
        text_format(out, ",\"line\":%u,\"name\":", entry->line);
        text_add_json(out, entry->name);
        text_format(out, ",\"count\":%lu,\"bytes\":%lu,\"packets\":%lu}", load_relaxed(&entry->count),
                    entry->bytes, entry->packets);
        any = true;
    }
    text_add(out, any ? "]" : "");
}

void known_faults_after_fork(void)
{
    for (struct suppression *entry = known.first; entry; entry = entry->next)
        if (entry->count)
            entry->count = entry->bytes = entry->packets = 0;
}
