#include "report/unchecked_code.h"

#include "base/protocols/verdict.h"
#include "base/system/mapping.h"
#include "report/names.h"

#include <string.h>

struct unchecked {
    struct unchecked *next;
    const char *path;
    const char *reason; /* for a whole module */
    size_t count;
    uint32_t first;
};

static struct unchecked *list;

static void note(struct unchecked noted)
{
    struct unchecked **end = &list;
    for (; *end; end = &(*end)->next)
        if (strcmp((*end)->path, noted.path) == 0 && (*end)->reason == noted.reason)
            return;
    struct unchecked *kept = metadata_allocate(sizeof *kept);
    if (kept && (noted.path = metadata_copy_string(noted.path, strlen(noted.path)))) {
        *kept = noted;
        store_release(end, kept);
    }
}

void unchecked_code_note_functions(const char *path, size_t count, uint32_t first)
{
    note((struct unchecked){.path = path, .count = count, .first = first});
}

void unchecked_code_note_module(const char *path, const char *reason)
{
    note((struct unchecked){.path = path, .reason = reason});
}

static void describe(const struct unchecked *code, struct text *out)
{
    if (!code->reason) {
        name_count(code->count, "function", out);
        text_add(out, " of ");
    }
    text_add_escaped(out, base_name(code->path), KEEP_BLANKS);
    if (code->reason)
        text_format(out, ": %s", code->reason);
    else
        text_format(out, ", %sat 0x%x", code->count > 1 ? "the first " : "", code->first);
}

void unchecked_code_add_text(struct text *out)
{
    for (const struct unchecked *code = load_acquire(&list); code; code = load_acquire(&code->next)) {
        text_add(out, NOT_REWRITTEN_OPENING);
        describe(code, out);
        text_add_char(out, '\n');
    }
}

void unchecked_code_add_json(struct text *out)
{
    text_add(out, ",\"not_rewritten\":[");
    for (const struct unchecked *code = load_acquire(&list); code; code = load_acquire(&code->next)) {
        char space[256];
        struct text message = TEXT_IN(space);
        describe(code, &message);
        text_add(out, code == list ? "{\"module\":" : ",{\"module\":");
        text_add_json(out, code->path);
        if (!code->reason)
            text_format(out, ",\"functions\":%zu", code->count);
        text_add(out, ",\"message\":");
        text_add_json(out, text_string(&message));
        text_add_char(out, '}');
        text_release(&message);
    }
    text_add_char(out, ']');
}
