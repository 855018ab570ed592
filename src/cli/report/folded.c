/* Folded stacks, as flame graph tools read them: "main;load;copy_name 4096". */
#include "base/text/text.h"
#include "cli/common/messages.h"
#include "cli/findings/finding_fields.h"
#include "cli/report/formats.h"

#include <stdlib.h>

static void fold_stack(struct text *line, const json_t *stack)
{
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

/* Stacks that differ only in their lines become one. */
static void add_to_sums(const char *program, json_t *stack, struct amount amount, void *sums)
{
    (void)program;
    char space[1024];
    struct text line = TEXT_IN(space);
    fold_stack(&line, stack);
    amount_add(&amount, (struct amount){.bytes = number_at(sums, text_string(&line))});
    json_object_set_new(sums, text_string(&line), json_integer(amount.bytes));
    text_release(&line);
}

void write_folded(FILE *out, const struct report *report, enum profile profile)
{
    json_t *sums = json_object();
    merge_visit_profile(report, profile, SIZE_MAX, add_to_sums, sums);
    for (void *at = json_object_iter(sums); at; at = json_object_iter_next(sums, at)) {
        print_escaped(out, json_object_iter_key(at));
        fprintf(out, " %lld\n", json_integer_value(json_object_iter_value(at)));
    }
    json_decref(sums);
}
