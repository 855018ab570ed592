/* Folded stacks, as flame graph tools read them: "main;load;copy_name 4096". */
#include "base/text/text.h"
#include "cli/common/messages.h"
#include "cli/findings/finding.h"
#include "cli/report/formats.h"

#include <stdlib.h>

static void fold_stack(struct text *line, const json_t *stack)
{
    text_clear(line);
    for (size_t i = json_array_size(stack); i--;) {
        char *name = frame_name(json_array_get(stack, i));
        /* The format has no way to quote its separator. */
        for (const char *letter = name; *letter; letter++)
            text_add_char(line, *letter == ';' ? ':' : *letter);
        text_add(line, i ? ";" : "");
        free(name);
    }
    if (!line->length)
        text_add(line, "(other stacks)");
}

void write_folded(FILE *out, const json_t *profile)
{
    /* Stacks that differ only in their lines become one. */
    json_t *sums = json_object();
    struct text line = {0};
    for (size_t i = 0; i < json_array_size(profile); i++) {
        const json_t *entry = json_array_get(profile, i);
        fold_stack(&line, json_object_get(entry, "stack"));
        unsigned long long sum = number_at(sums, text_string(&line));
        json_object_set_new(sums, text_string(&line),
                            json_integer((json_int_t)(sum + number_at(entry, "bytes"))));
    }
    for (void *at = json_object_iter(sums); at; at = json_object_iter_next(sums, at)) {
        print_escaped(out, json_object_iter_key(at));
        fprintf(out, " %lld\n", json_integer_value(json_object_iter_value(at)));
    }
    text_release(&line);
    json_decref(sums);
}
