#include "cli/find/coverage.h"

#include "base/options/options.h"
#include "base/system/arch.h"
#include "cli/common/messages.h"
#include "cli/findings/finding_fields.h"

#include <stdarg.h>

struct lists {
    struct text checked, unchecked;
};

static __attribute__((format(printf, 2, 3))) void add(struct text *list, const char *format, ...)
{
    text_add(list, list->length ? "; " : "");
    va_list arguments;
    va_start(arguments, format);
    text_vformat(list, format, arguments);
    va_end(arguments);
}

static void add_past_end(const struct coverage *coverage, struct lists *lists)
{
    if (coverage->past_end <= 1) {
        add(coverage->past_end ? &lists->checked : &lists->unchecked, "reads after free and past the end%s",
            coverage->past_end ? ", to the byte" : "");
        return;
    }
    add(&lists->checked, "reads after free and past the end");
    size_t covered = coverage->own_stacks - coverage->own_stacks_left;
    if (covered && coverage->own_stacks_left)
        text_format(&lists->checked, ", to the byte at %zu of the program's %zu own places", covered,
                    coverage->own_stacks);
    else if (covered)
        text_add(&lists->checked, ", to the byte for the program's own packets");
    add(&lists->unchecked, "reads from the end of %s packets to the next multiple of %d bytes, %s",
        covered ? "other" : "its", coverage->past_end,
        !ARCH_CAN_STEP              ? "as this processor cannot single-step"
        : coverage->ended_otherwise ? "as later runs did not repeat the first"
                                    : "as the program needs that alignment");
}

static void add_reads(const struct coverage *coverage, struct lists *lists)
{
    if (coverage->is_rewritten) {
        add(&lists->checked, "reads after free, past the end and before the start, to the byte");
        return;
    }
    add_past_end(coverage, lists);
    add(coverage->before_start ? &lists->checked : &lists->unchecked, "reads before the start");
    if (coverage->only_sampled)
        add(&lists->unchecked, "reads of packets outside the sample");
    else if (coverage->left_unpaged || options.pages_for.given)
        add(&lists->unchecked, "reads of packets that got no page");
    if (coverage->ended_otherwise)
        add(&lists->unchecked, "whatever only the first run did, since a later one ended otherwise");
}

static void add_unset(const struct coverage *coverage, struct lists *lists)
{
    enum { OTHER_FILLS = 2 };
    if (coverage->checked_uses)
        add(&lists->checked, "uses of unset values in the program's own code");
    if (coverage->unset_untraced) {
        add(&lists->unchecked, "unset bytes, which seemed to matter, but not in a way that repeats");
    } else if (coverage->fills_tried < OTHER_FILLS) {
        add(&lists->unchecked, coverage->checked_uses ? "what is computed from unset bytes" : "unset bytes");
    } else {
        add(&lists->checked, "unset bytes that change what the program does");
        if (coverage->output_varies)
            add(&lists->unchecked, "unset bytes in the parts of the output that vary by themselves");
        if (coverage->left_unfilled)
            add(&lists->unchecked, "unset bytes deep in huge packets");
    }
}

static void add_leaks(const struct trial *first, struct lists *lists)
{
    bool are_checked = false;
    for (size_t i = 0; i < json_array_size(first->entries); i++)
        are_checked |= flag_at(json_array_get(first->entries, i), "leaks_checked");
    add(are_checked ? &lists->checked : &lists->unchecked, "leaks");
}

void coverage_say(const struct search_result *result)
{
    struct lists lists = {0};
    add(&lists.checked, "writes and frees");
    add_reads(&result->coverage, &lists);
    add_unset(&result->coverage, &lists);
    add_leaks(&result->first, &lists);
    add(&lists.unchecked, "overruns on the stack and in globals");
    say("nothing was found in %d run%s. Checked: %s. Not checked: %s.", result->runs, plural(result->runs),
        text_string(&lists.checked), text_string(&lists.unchecked));
    text_release(&lists.checked);
    text_release(&lists.unchecked);
}
