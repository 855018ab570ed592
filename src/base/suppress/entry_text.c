/* Entries as text: new ones to paste, and the list of those that did nothing. */
#include "base/suppress/access_match.h"
#include "base/suppress/frame_names.h"
#include "base/suppress/stack_match.h"

#include <string.h>

enum { MOST_WRITTEN_FRAMES = 22 }; /* older Valgrinds read 24 lines of frames */

/* A name must stay on its line. */
static void add_pattern(struct text *out, const char *prefix, struct slice name, const char *suffix)
{
    text_format(out, "   %s", prefix);
    for (size_t i = 0; i < name.length; i++)
        text_add_char(out, (char)((unsigned char)name.bytes[i] < ' ' ? '?' : name.bytes[i]));
    text_format(out, "%s\n", suffix);
}

/* A constructor or destructor has several symbols, and Valgrind may know it by another. */
static void add_function(struct text *out, struct slice name, const char *suffix)
{
    size_t begin = out->length;
    add_pattern(out, "fun:", name, suffix);
    bool is_member = slice_take_prefix(&name, "_ZN");
    for (size_t i = begin; is_member && i + 2 < out->length; i++)
        if (strchr("CD", out->bytes[i]) && strchr("12", out->bytes[i + 1]) &&
            strchr("EIB", out->bytes[i + 2]))
            out->bytes[i + 1] = '?';
}

static void add_frame(struct text *out, const struct frame_view *frame)
{
    struct slice name = slice_of(frame->linkage_name[0] ? frame->linkage_name : frame->function);
    const char *module = frame->module[0] ? base_name(frame->module) : "*";
    /* Valgrind knows a library by the file behind its links, whose version has more parts. */
    if (!name.length)
        add_pattern(out, "obj:*/", slice_of(module), strstr(module, ".so") ? "*" : "");
    else
        add_function(out, name, "");
}

/* Valgrind shows these as in fclose@@GLIBC_2.2.5. */
static bool has_versions(struct slice name)
{
    static const char names[][16] = {"fclose",  "fdopen", "popen",         "realpath",
                                     "regexec", "dlopen", "pthread_create"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (slice_is(name, names[i]))
            return true;
    return false;
}

/* Of the runtime, only the function that the program called is the same everywhere. */
static size_t add_runtime(struct text *out, const struct stack_view *stack, size_t index)
{
    struct slice entered = {"", 0};
    size_t first = index;
    for (; index < stack->count && stack->frames[index].is_runtime; index++) {
        const struct frame_view *frame = &stack->frames[index];
        if (frame->is_internal)
            continue;
        entered = frame->linkage_name[0] == '_' && frame->linkage_name[1] == 'Z'
                      ? slice_of(frame->linkage_name)
                      : runtime_name_stem(slice_of(frame->function));
    }
    if (first && (index == stack->count || stack_starts_program_at(stack, first)))
        return stack->count;
    text_add(out, "   ...\n");
    if (!first && entered.length)
        add_function(out, entered, has_versions(entered) ? "*" : "");
    return index;
}

static void add_stack(struct text *out, const struct stack_view *stack, bool is_checked_call,
                      const struct system_parameter *parameter)
{
    size_t index = 0;
    if (is_checked_call) {
        text_add(out, "   ...\n");
        while (index < stack->count && stack->frames[index].is_runtime)
            index++;
    }
    /* An operator has a symbol for each of its forms. */
    const char *symbol = call_symbol(stack->call);
    if (parameter)
        add_pattern(
            out, "fun:",
            parameter->function[0] ? slice_of(parameter->function) : runtime_name_stem(slice_of(symbol)), "");
    else if (symbol[0])
        add_pattern(out, "fun:", slice_of(symbol), symbol == stack->call ? "" : "*");
    for (int written = 0; index < stack->count && written < MOST_WRITTEN_FRAMES; written++) {
        const struct frame_view *frame = &stack->frames[index];
        if (frame->is_runtime) {
            index = add_runtime(out, stack, index);
            continue;
        }
        add_frame(out, frame);
        index = !frame->is_inlined && strcmp(frame->function, "main") == 0 ? stack->count : index + 1;
    }
}

/* Not damage that the call only noticed. */
static bool is_caught_in_call(const struct finding_view *finding, unsigned topics)
{
    return finding_view_is_use(finding) || (finding->is_exact && topics & TOPICS_OF_ACCESSES);
}

static void add_kind(struct text *out, const struct finding_view *finding, unsigned topics,
                     const struct system_parameter *parameter)
{
    size_t size = finding->is_exact && finding->found.call[0] ? 1 : finding->access_size ?: finding->length;
    bool is_word = size <= 32 && __builtin_popcountl(size) == 1;
    text_add(out, "   Memcheck:");
    if (topics & TOPICS_OF_LEAKS)
        text_format(out, "Leak\n   match-leak-kinds: %s\n",
                    topics == TOPIC_DIRECT_LEAK ? "definite" : finding->leak);
    else if (parameter)
        text_format(out, "Param\n   %s\n", parameter->name);
    else if (finding->is_request && is_caught_in_call(finding, topics) &&
             !finding_view_is_known_by_packet(finding))
        text_add(out, "User\n");
    else if (topics & (TOPICS_OF_ACCESSES | TOPIC_CRASH))
        text_format(out, "Addr%zu\n", is_word ? size : 1);
    else if (finding_view_is_use(finding) && strcmp(finding->use, "address") == 0)
        text_add(out, "Value8\n");
    else if (topics == TOPIC_BAD_SIZE)
        text_format(out, "FishyValue\n   %s(size)\n", finding->found.call);
    else
        text_add(out, topics & TOPICS_OF_FREES        ? "Free\n"
                      : topics == TOPIC_OVERLAP       ? "Overlap\n"
                      : topics == TOPIC_BAD_ALIGNMENT ? "BadAlign\n"
                                                      : "Cond\n");
}

void suppression_write(const struct finding_view *finding, struct text *out)
{
    unsigned topics = finding_view_topics(finding);
    bool is_by_packet = (topics & (TOPICS_OF_LEAKS | TOPIC_UNINITIALISED) && !finding_view_is_use(finding)) ||
                        (finding_view_is_known_by_packet(finding) && !finding->is_rewritten);
    const struct stack_view *stack =
        is_by_packet && finding->allocated.count ? &finding->allocated : &finding->found;
    if (!topics || topics == TOPIC_INJECTED_FAILURE || !stack->count)
        return;
    text_format(out, "{\n   %s%s\n", finding->kind,
                stack == &finding->allocated && !(topics & TOPICS_OF_LEAKS) ? " in a packet from this stack"
                                                                            : "");
    const struct system_parameter *parameter =
        is_caught_in_call(finding, topics) ? system_parameter_of(finding->found.call, finding->is_write)
                                           : NULL;
    add_kind(out, finding, topics, parameter);
    add_stack(out, stack, stack == &finding->found && stack->call[0] && !(topics & TOPICS_OF_FREES),
              parameter);
    text_add(out, "}\n");
}

void suppressions_list_unused(const struct suppressions *set, struct text *out)
{
    for (const struct suppression *entry = set->first; entry; entry = entry->next) {
        if (load_relaxed(&entry->count))
            continue;
        text_add(out, "unused suppression: ");
        text_add_escaped(out, entry->file, KEEP_BLANKS);
        text_format(out, ":%u: ", entry->line);
        text_add_escaped(out, entry->name, KEEP_BLANKS);
        text_add_char(out, '\n');
    }
}
