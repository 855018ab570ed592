#include "cli/suppress/known_findings.h"

#include "base/suppress/suppression.h"
#include "base/text/own_code.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

#include <stdlib.h>
#include <string.h>

/* What has been hidden of one process, until its summary comes. */
struct hidden {
    long long pid, faults, bytes, packets;
    bool hid_direct_leak, showed_direct_leak;
};

static struct suppressions known;
static struct hidden *processes;
static size_t process_count;
static long long covered;

void known_findings_load(const char *paths)
{
    struct text problem = {0};
    if (!suppressions_add_files(&known, paths, &problem))
        fail(STATUS_TROUBLE, "%.*s", (int)problem.length - 1, text_string(&problem));
}

enum { ADDED_FRAMES = 3 }; /* at most, to one stack */

/* For view_of. The caller frees it. */
static struct frame_view *room_for_frames(const json_t *finding)
{
    size_t count = 0;
    for (size_t i = 0; i < STACK_NAME_COUNT; i++)
        count += json_array_size(finding_stack(finding, stack_names[i])) + ADDED_FRAMES;
    return needed(calloc(count, sizeof(struct frame_view)));
}

static struct frame_view runtime_frame(const char *function, const char *linkage_name)
{
    return (struct frame_view){function, linkage_name, "", "", .is_runtime = true};
}

/* A stored file may lack `stack_calls`. `via` tells the same, if the site is the stack's first frame. */
static const char *runtime_call_of(const json_t *finding, const char *stack_name)
{
    const json_t *call = finding_stack_call(finding, stack_name);
    if (call)
        return string_at(call, "function");
    bool is_main = strcmp(stack_name, finding_is(finding, "leak") ? "allocated" : "found") == 0;
    const json_t *first = json_array_get(finding_stack(finding, stack_name), 0);
    return is_main && flag_at(first, "user") && json_equal(first, json_object_get(finding, "site"))
               ? string_at(finding, "via")
               : "";
}

static bool was_cut(const json_t *finding, const char *stack_name)
{
    const json_t *names = json_object_get(finding, "stack_cut");
    for (size_t i = 0; i < json_array_size(names); i++)
        if (json_is_string(json_array_get(names, i)) &&
            strcmp(json_string_value(json_array_get(names, i)), stack_name) == 0)
            return true;
    return false;
}

/* JSON leaves out the runtime's frames at both ends, and the entry point; the call into the runtime stands
 * for the inner ones. The frames are stored at `*room`, which is moved on. */
static struct stack_view view_of_stack(const json_t *finding, const char *name, const char *call,
                                       struct frame_view **room)
{
    const json_t *stack = finding_stack(finding, name);
    size_t length = json_array_size(stack);
    struct frame_view *frames = *room;
    *room += length + ADDED_FRAMES;
    size_t count = 0;
    const char *runtime_call = runtime_call_of(finding, name);
    if (*runtime_call && strcmp(runtime_call, call) != 0)
        frames[count++] =
            runtime_frame(runtime_call, string_at(finding_stack_call(finding, name), "linkage_name"));
    for (size_t i = 0; i < length; i++) {
        const json_t *frame = json_array_get(stack, i);
        frames[count++] = (struct frame_view){string_at(frame, "function"),
                                              string_at(frame, "linkage_name"),
                                              string_at(frame, "file"),
                                              string_at(frame, "module"),
                                              (unsigned)number_at(frame, "line"),
                                              flag_at(frame, "inlined"),
                                              is_runtime_module(string_at(frame, "module")),
                                              false};
    }
    bool is_cut = was_cut(finding, name);
    if (length && !is_cut) {
        frames[count++] = runtime_frame("", "");
        frames[count++] = (struct frame_view){"_start", "", "", "", .is_runtime = false};
    }
    return (struct stack_view){length && !is_client_request_name(call) ? call : "", frames, count, is_cut};
}

static struct finding_view view_of(const json_t *finding, struct frame_view *room)
{
    const json_t *packet = json_object_get(finding, "packet");
    bool is_leak = finding_is(finding, "leak");
    return (struct finding_view){
        .kind = string_at(finding, "kind"),
        .leak = is_leak ? string_at(finding, "leak") : "",
        .use = string_at(finding, "use"),
        .access_size = number_at(finding, "access_size"),
        .is_exact = flag_at(finding, "exact"),
        .is_rewritten = flag_at(finding, "rewritten"),
        .is_request = is_client_request_name(string_at(finding, "call")),
        .is_write = field_is(finding, "access", "write"),

        .offset = number_at(finding, "offset"),
        .length = number_at(finding, "length"),
        .stack_hash = strtoull(string_at(packet, "stack_hash"), NULL, 16),
        .found = view_of_stack(finding, "found", string_at(finding, "call"), &room),
        .allocated = view_of_stack(finding, "allocated", string_at(packet, "allocator"), &room),
        .freed = view_of_stack(finding, "freed", "free", &room),
    };
}

static struct hidden *process_of(const json_t *entry)
{
    long long pid = number_at(entry, "pid");
    for (size_t i = process_count; i--;)
        if (processes[i].pid == pid)
            return &processes[i];
    processes = with_room(processes, process_count, sizeof *processes);
    processes[process_count] = (struct hidden){.pid = pid};
    return &processes[process_count++];
}

static void lower(json_t *summary, const char *key, long long amount)
{
    long long total = number_at(summary, key);
    json_object_set_new(summary, key, json_integer(total > amount ? total - amount : 0));
}

static void take_summary(json_t *summary)
{
    struct hidden *process = process_of(summary);
    lower(summary, "faults", process->faults);
    lower(summary, "leaked_bytes", process->bytes);
    lower(summary, "leaked_packets", process->packets);
    *process = processes[--process_count];

    const json_t *uses = json_object_get(summary, "suppressed");
    for (size_t i = 0; i < json_array_size(uses); i++) {
        const json_t *use = json_array_get(uses, i);
        /* The run may have been on another machine, with the file in another folder. */
        for (struct suppression *entry = known.first; entry; entry = entry->next)
            entry->count += entry->line == number_at(use, "line") &&
                            strcmp(base_name(entry->file), base_name(string_at(use, "file"))) == 0;
    }
}

bool known_findings_cover(json_t *entry)
{
    if (!known.first)
        return false;
    if (finding_is(entry, "summary")) {
        take_summary(entry);
        return false;
    }
    struct frame_view *room = room_for_frames(entry);
    struct finding_view view = view_of(entry, room);
    struct suppression *match = suppressions_find(&known, &view);
    unsigned topics = finding_view_topics(&view);
    free(room);

    struct hidden *process = process_of(entry);
    if (topics == TOPIC_DIRECT_LEAK)
        *(match ? &process->hid_direct_leak : &process->showed_direct_leak) = true;
    /* JSON does not say which leak holds which, but direct ones come first. */
    bool has_hidden_holder =
        topics == TOPIC_INDIRECT_LEAK && process->hid_direct_leak && !process->showed_direct_leak;
    if (!match && !has_hidden_holder)
        return false;
    if (match)
        match->count++;
    covered++;
    process->faults += finding_is_fault(entry);
    if (finding_is_certain_leak(entry)) {
        __builtin_add_overflow(process->bytes, number_at(entry, "bytes"), &process->bytes);
        __builtin_add_overflow(process->packets, number_at(entry, "packets"), &process->packets);
    }
    return true;
}

long long known_findings_covered(void)
{
    return covered;
}

void known_findings_entry_for(const json_t *finding, struct text *out)
{
    struct frame_view *room = room_for_frames(finding);
    struct finding_view view = view_of(finding, room);
    suppression_write(&view, out);
    free(room);
}

void known_findings_add_new_entry(const json_t *finding, struct text *out)
{
    static json_t *written;

    struct text entry = {0};
    known_findings_entry_for(finding, &entry);
    const char *text = text_string(&entry);
    if (set_add(&written, text))
        text_add(out, text);
    text_release(&entry);
}

void known_findings_list_unused(FILE *out)
{
    struct text lines = {0};
    suppressions_list_unused(&known, &lines);
    fputs(text_string(&lines), out);
    text_release(&lines);
}
