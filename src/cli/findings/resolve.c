#include "cli/findings/resolve.h"

#include "base/text/own_code.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"
#include "cli/symbolize/module_lookup.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* By address: the frames that were looked up in a readable module; none if that told nothing new. */
static json_t *known;

static json_t *with_source(json_t *unresolved, const struct source_frame *source)
{
    json_t *frame = needed(json_copy(unresolved));
    if (*source->function)
        json_object_set_new(frame, "function", repaired_string(source->function));
    if (*source->file) {
        json_object_set_new(frame, "file", repaired_string(source->file));
        json_object_set_new(frame, "line", json_integer(source->line));
        json_object_del(frame, "build_id");
    }
    json_object_del(frame, "user");
    if (is_users_code(string_at(frame, "module"), source->file, source->function))
        json_object_set_new(frame, "user", json_true());
    return frame;
}

static json_t *look_up(json_t *frame)
{
    const char *build_id = string_at(frame, "build_id");
    struct source_frames sources =
        module_frames(module_get(string_at(frame, "module"), *build_id ? build_id : NULL),
                      strtoull(string_at(frame, "offset"), NULL, 16));
    json_t *frames = json_array();
    for (size_t i = 0; i < sources.count; i++) {
        json_array_append_new(frames, with_source(frame, &sources.items[i]));
        if (i + 1 < sources.count)
            json_object_set_new(json_array_get(frames, i), "inlined", json_true());
    }
    free(sources.items);
    if (*string_at(frame, "function") && !*string_at(json_array_get(frames, 0), "file"))
        json_array_clear(frames);
    return frames;
}

/* Borrowed. NULL, or empty, if the frame stays as it is. */
static json_t *frames_for(json_t *frame, time_t written)
{
    const char *module = string_at(frame, "module");
    const char *build_id = string_at(frame, "build_id");
    if (*string_at(frame, "file") || *module != '/' || !*string_at(frame, "offset"))
        return NULL;
    char *address = formatted("%s %s %s", string_at(frame, "offset"), build_id, module);
    json_t *frames = json_object_get(known, address);
    struct stat file;
    if (!frames && (stat(module, &file) == 0 ? *build_id || file.st_mtime <= written : *build_id)) {
        known = known ? known : json_object();
        json_object_set_new(known, address, frames = look_up(frame));
    }
    free(address);
    return frames;
}

void resolve_stack(json_t *stack, time_t written)
{
    for (size_t i = json_array_size(stack); i--;) {
        const json_t *frames = frames_for(json_array_get(stack, i), written);
        if (json_array_size(frames))
            json_array_remove(stack, i);
        for (size_t added = 0; added < json_array_size(frames); added++)
            json_array_insert(stack, i + added, json_array_get(frames, added));
    }
}

static bool holds_site(const json_t *stack, const json_t *site)
{
    for (size_t i = 0; i < json_array_size(stack); i++) {
        const json_t *frame = json_array_get(stack, i);
        if (strcmp(string_at(frame, "offset"), string_at(site, "offset")) == 0 &&
            strcmp(string_at(frame, "module"), string_at(site, "module")) == 0)
            return true;
    }
    return false;
}

/* Without names, the process may have taken library code for the user's. */
static void resolve_site(json_t *finding, time_t written)
{
    json_t *site = json_object_get(finding, "site");
    json_t *frames = frames_for(site, written);
    if (!json_array_size(frames))
        return;
    json_t *own = stack_own_frame(frames);
    /* A host's leak is headed by the host, though the user's frames follow. */
    bool is_hosts = flag_at(finding, "host");
    for (size_t i = 0; i < STACK_NAME_COUNT && !frame_is_own(own) && !is_hosts; i++) {
        const json_t *stack = finding_stack(finding, stack_names[i]);
        if (holds_site(stack, site) && frame_is_own(stack_own_frame(stack)))
            own = stack_own_frame(stack);
    }
    json_object_set(finding, "site", own);
}

void resolve_entry(json_t *entry, time_t written)
{
    for (size_t i = 0; i < STACK_NAME_COUNT; i++)
        resolve_stack(finding_stack(entry, stack_names[i]), written);
    resolve_site(entry, written);
    resolve_stack(json_object_get(entry, "stack"), written);
    const json_t *live = json_object_get(entry, "live");
    for (size_t i = 0; i < json_array_size(live); i++)
        resolve_stack(json_object_get(json_array_get(live, i), "stack"), written);
}
