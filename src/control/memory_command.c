#include "control/memory_command.h"

#include "base/options/option_values.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "control/command_form.h"
#include "report/listing.h"
#include "report/names.h"
#include "report/output_file.h"
#include "track/counts/counters.h"
#include "track/counts/live_list.h"
#include "track/counts/numbers.h"
#include "track/counts/stack_groups.h"
#include "track/counts/tags.h"
#include "track/faults/validate.h"
#include "track/leaks/leaks.h"
#include "track/packets/schedule.h"
#include "track/sampling/ranking.h"

#include <string.h>

enum { MOST_ARGUMENTS = 2 };

struct command {
    const struct asker *asker;
    struct text *answer;
    const char *name;
    const char *arguments[MOST_ARGUMENTS];
    size_t count;
};

static uint64_t marked_number;
static bool is_marked;

static enum control_status refuse(const struct command *command, const char *word, const char *reason)
{
    text_add_escaped(command->answer, word, KEEP_BLANKS);
    text_format(command->answer, ": %s\n", reason);
    return CONTROL_REFUSED;
}

static enum control_status run_info(const struct command *command)
{
    struct totals totals = counters_totals();
    listing_totals(&totals, command->answer);
    return CONTROL_DONE;
}

static enum control_status run_coverage(const struct command *command)
{
    struct coverage coverage = ranking_coverage();
    listing_coverage(&coverage, command->answer);
    return CONTROL_DONE;
}

static enum control_status run_display(const struct command *command)
{
    const char *file = command->arguments[0];
    bool full = command->count > 1;
    if (full && strcmp(command->arguments[1], "full") != 0)
        return refuse(command, command->arguments[1], "expected full, or nothing, after the file");
    struct text path = {0};
    sys_absolute_path(command->asker->directory, file, strlen(file), &path);
    int result = command->asker->file     ? live_list_to_descriptor(*command->asker->file, full)
                 : strcmp(file, "-") == 0 ? live_list_to_text(full, command->answer)
                                          : live_list_to_file(text_string(&path), full, LIVE_LIST_REPLACES);
    text_release(&path);
    return result ? refuse(command, file, sys_error_text(result)) : CONTROL_DONE;
}

static enum control_status run_tag(const struct command *command)
{
    return tag_from_now_on(command->count ? command->arguments[0] : "")
               ? CONTROL_DONE
               : refuse(command, "tag", "out of memory");
}

static enum control_status run_check(const struct command *command)
{
    const struct asker *asker = command->asker;
    if (asker->is_outside ? validate_for_inquiry(asker->call, command->answer) : validate_all(asker->call))
        return CONTROL_FOUND;
    text_add(command->answer, asker->is_outside ? "no packet is damaged\n" : "");
    return CONTROL_DONE;
}

static enum control_status run_leaks(const struct command *command)
{
    return leaks_report(LEAKS_NOW, command->asker->call, command->answer).any_reported ? CONTROL_FOUND
                                                                                       : CONTROL_DONE;
}

static enum control_status run_mark(const struct command *command)
{
    (void)command;
    marked_number = numbers_divide();
    is_marked = true;
    return CONTROL_DONE;
}

/* As --top=N, or --top N. */
static bool read_top(const struct command *command, uint64_t *top)
{
    struct slice digits = slice_of(command->arguments[command->count - 1]);
    bool is_named = command->count == 1 ? slice_take_prefix(&digits, "--top=")
                                        : strcmp(command->arguments[0], "--top") == 0;
    return is_named && slice_take_number(&digits, 10, top) && !digits.length && *top;
}

static enum control_status run_growth(const struct command *command)
{
    uint64_t top = UINT64_MAX;
    if (command->count && !read_top(command, &top))
        return refuse(command, command->arguments[command->count - 1], "expected --top=N, with N from 1");
    struct stack_groups groups = stack_groups_of_live_packets(marked_number);
    size_t count = groups.count;
    struct group total = {0};
    for (size_t i = 0; i < count; i++) {
        const struct group *group = &groups.items[i];
        if (i < top)
            listing_group(group, command->answer);
        total.bytes += group->bytes;
        total.packets += group->packets;
    }
    if (count > top) {
        text_add(command->answer, "and ");
        name_count(count - top, "more stack", command->answer);
        text_add_char(command->answer, '\n');
    }
    name_stack_problems(command->answer);
    text_add(command->answer,
             is_marked ? "allocated since the mark and still live: " : "live, with no mark set: ");
    name_amount(total.bytes, total.packets, command->answer);
    text_add(command->answer, groups.cut ? ", and more that there was no memory to count\n" : "\n");
    stack_groups_release(&groups);
    return CONTROL_DONE;
}

static enum control_status run_packet(const struct command *command)
{
    struct slice digits = slice_of(command->arguments[0]);
    uint64_t address;
    slice_take_prefix_folded(&digits, "0x");
    if (!slice_take_number(&digits, 16, &address) || digits.length)
        return refuse(command, command->arguments[0], "expected an address in hex");
    struct packet packet;
    if (packet_at(address, &packet))
        listing_packet_details(&packet, address, tag_of(&packet), command->answer);
    else
        text_format(command->answer, "%lx is in no packet\n", address);
    return CONTROL_DONE;
}

static enum control_status run_option(const struct command *command)
{
    const struct option_spec *spec = option_find(command->name, strlen(command->name));
    if (!command->count) {
        option_show(spec, command->answer);
        text_add_char(command->answer, '\n');
        return CONTROL_DONE;
    }
    const char *typed = command->arguments[0];
    struct text value = {0};
    struct text problem = {0};
    if (spec->type == OPTION_FILE)
        sys_absolute_path(command->asker->directory, typed, strlen(typed), &value);
    else
        text_add(&value, typed);
    int error = spec->type == OPTION_FILE && value.length ? output_check(text_string(&value)) : 0;
    bool is_set = !error && option_set(spec, text_string(&value), value.length, &problem);
    if (!is_set) {
        text_format(command->answer, "%s ", spec->name);
        refuse(command, typed, error ? sys_error_text(error) : text_string(&problem));
    }
    text_release(&value);
    text_release(&problem);
    schedule_update();
    return is_set ? CONTROL_DONE : CONTROL_REFUSED;
}

struct verb {
    char name[12], usage[16];
    unsigned char least, most;
    enum control_status (*run)(const struct command *command);
};

static const struct verb verbs[] = {
    {"active", " FILE [full]", 1, 2, run_display},
    {"check", "", 0, 0, run_check},
    {"coverage", "", 0, 0, run_coverage},
    {"display", " FILE [full]", 1, 2, run_display},
    {"growth", " [--top=N]", 0, 2, run_growth},
    {"info", "", 0, 0, run_info},
    {"leaks", "", 0, 0, run_leaks},
    {"mark", "", 0, 0, run_mark},
    {"packet", " ADDRESS", 1, 1, run_packet},
    {"tag", " TEXT", 0, 1, run_tag},
};
static const struct verb option_verb = {"", " [VALUE]", 0, 1, run_option};

bool command_form_at(size_t index, struct command_form *form)
{
    const struct verb *verb = index < COUNT_OF(verbs) ? &verbs[index] : &option_verb;
    *form = (struct command_form){verb->name, verb->usage, verb->least, verb->most};
    for (size_t i = 0, position = COUNT_OF(verbs); i < option_count; i++)
        if (option_specs[i].at_run_time && position++ == index)
            form->name = option_specs[i].name;
    return form->name[0];
}

static const struct verb *find_verb(const struct command *command)
{
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        if (strcmp(command->name, verbs[i].name) == 0)
            return &verbs[i];
    const struct option_spec *spec = option_find(command->name, strlen(command->name));
    if (spec && spec->at_run_time)
        return &option_verb;
    if (spec) {
        refuse(command, command->name, "this option can only be set when the program starts");
        return NULL;
    }
    text_add(command->answer, "unknown command \"");
    text_add_escaped(command->answer, command->name, KEEP_BLANKS);
    text_add(command->answer, "\": expected one of");
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        text_format(command->answer, "%s %s", i ? "," : "", verbs[i].name);
    for (size_t i = 0; i < option_count; i++)
        if (option_specs[i].at_run_time)
            text_format(command->answer, ", %s", option_specs[i].name);
    text_add_char(command->answer, '\n');
    return NULL;
}

static enum control_status dispatch(const struct command *command)
{
    const struct verb *verb = find_verb(command);
    if (!verb)
        return CONTROL_REFUSED;
    if (command->count < verb->least || command->count > verb->most) {
        text_format(command->answer, "wrong number of arguments: expected \"%s%s\"\n", command->name,
                    verb->usage);
        return CONTROL_REFUSED;
    }
    /* A failed check may stop for the debugger, where another command must be able to run. */
    if (verb->run == run_check)
        return run_check(command);
    lock_take(LOCK_COMMAND);
    enum control_status status = verb->run(command);
    lock_release(LOCK_COMMAND);
    return status;
}

/* Leaves the words in `words`, each with its terminator. All of a tag's text is one word. */
static enum word_result split(const char *line, struct text *words, size_t *count)
{
    char space[128];
    struct text word = TEXT_IN(space);
    struct slice rest = slice_of(line);
    enum word_result result;
    while ((result = slice_take_word(&rest, &word)) == WORD_FOUND) {
        if (*count == 2 && strcmp(words->bytes, "tag") == 0)
            words->bytes[words->length - 1] = ' ';
        else
            ++*count;
        text_add_bytes(words, text_string(&word), word.length + 1);
    }
    text_release(&word);
    return result;
}

enum control_status memory_command_run(const char *line, const struct asker *asker, struct text *answer)
{
    char space[256];
    struct text words = TEXT_IN(space);
    struct command command = {.asker = asker, .answer = answer};
    size_t count = 0;
    enum control_status status;
    if (split(line, &words, &count) == WORD_UNCLOSED || words.cut) {
        status = refuse(&command, line, words.cut ? "out of memory" : "expected a closing quote");
    } else {
        const char *word = command.name = text_string(&words);
        command.count = count - (count > 0);
        for (size_t i = 0; i < smaller(command.count, MOST_ARGUMENTS); i++)
            command.arguments[i] = word += strlen(word) + 1;
        status = dispatch(&command);
    }
    text_release(&words);
    return status;
}
