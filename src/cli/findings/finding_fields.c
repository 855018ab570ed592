#include "cli/findings/finding_fields.h"

#include "base/protocols/verdict.h"
#include "base/text/text.h"
#include "cli/common/messages.h"
#include "cli/common/xalloc.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

const char *const stack_names[] = {"found", "allocated", "freed"};

const char *string_at(const json_t *object, const char *key)
{
    const char *string = json_string_value(json_object_get(object, key));
    return string ? string : "";
}

long long whole_number(const json_t *number)
{
    if (!json_is_real(number))
        return json_integer_value(number);
    double value = json_real_value(number);
    return value >= (double)LLONG_MAX ? LLONG_MAX : value <= (double)LLONG_MIN ? LLONG_MIN : (long long)value;
}

long long number_at(const json_t *object, const char *key)
{
    return whole_number(json_object_get(object, key));
}

bool flag_at(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

bool field_is(const json_t *object, const char *key, const char *string)
{
    return strcmp(string_at(object, key), string) == 0;
}

struct number_key key_of_number(long long number)
{
    struct number_key key;
    snprintf(key.digits, sizeof key.digits, "%lld", number);
    return key;
}

bool set_add(json_t **set, const char *string)
{
    *set = *set ? *set : json_object();
    return !json_object_get(*set, string) && json_object_set_new_nocheck(*set, string, json_true()) == 0;
}

json_t *repaired_string(const char *bytes)
{
    char space[512];
    struct text quoted = TEXT_IN(space);
    text_add_json(&quoted, bytes);
    json_t *string = json_loads(text_string(&quoted), JSON_DECODE_ANY, NULL);
    text_release(&quoted);
    return string;
}

bool finding_is(const json_t *finding, const char *kind)
{
    return field_is(finding, "kind", kind);
}

const char *finding_explanation(const json_t *finding)
{
    return string_at(finding, *string_at(finding, "detail") ? "detail" : "message");
}

bool finding_is_fault(const json_t *finding)
{
    return finding && !finding_is(finding, "leak") && !finding_is(finding, "injected-failure") &&
           !finding_is(finding, "summary") && !finding_is(finding, GAP_KIND);
}

bool finding_is_certain_leak(const json_t *finding)
{
    return field_is(finding, "leak", "direct") || field_is(finding, "leak", "indirect");
}

json_t *finding_stack(const json_t *finding, const char *name)
{
    return json_object_get(json_object_get(finding, "stacks"), name);
}

json_t *finding_stack_call(const json_t *finding, const char *name)
{
    return json_object_get(json_object_get(finding, "stack_calls"), name);
}

bool frame_is_own(const json_t *frame)
{
    return flag_at(frame, "user");
}

json_t *stack_own_frame(const json_t *stack)
{
    for (size_t i = 0; i < json_array_size(stack); i++)
        if (frame_is_own(json_array_get(stack, i)))
            return json_array_get(stack, i);
    return json_array_get(stack, 0);
}

static char *module_and_offset(const json_t *frame)
{
    const char *module = base_name(string_at(frame, "module"));
    const char *offset = string_at(frame, "offset");
    return *module || *offset ? formatted("%s%s%s", module, *module ? "+" : "", offset)
                              : formatted("an unknown place");
}

char *frame_name(const json_t *frame)
{
    const char *function = string_at(frame, "function");
    return *function ? formatted("%s", function) : module_and_offset(frame);
}

char *frame_line(const json_t *frame)
{
    const char *file = string_at(frame, "file");
    return *file ? formatted("%s:%lld", file, number_at(frame, "line")) : module_and_offset(frame);
}

char *frame_description(const json_t *frame)
{
    const char *function = string_at(frame, "function");
    char *where = frame_line(frame);
    char *description = formatted("%s%s%s", where, *function ? " in " : "", function);
    free(where);
    return description;
}

void frame_print(FILE *out, const char *before, const json_t *frame)
{
    char *description = frame_description(frame);
    fputs(before, out);
    print_escaped(out, description);
    free(description);
}
